"""`daas compile`: build ahead of time all that the service would otherwise build as it starts."""

import time

from daas.cli.output import ConfigArgument, JsonOption, console, print_json, progress
from daas.errors import BadInputError
from daas.formats.settings import Setup, read_setup
from daas.formats.storage.tables import TableFolder
from daas.onboard.warm_up import warm_up
from daas.planning.haul import Haul
from daas.planning.table import table_axes


def _possible(haul: Haul, setup: Setup) -> bool:
    """The way back is built in case the train turns, so there an impossible haul is no error."""
    try:
        table_axes(haul)
    except BadInputError as error:
        if haul.line.sense == setup.line.sense:
            raise
        console(stderr=True).print(f"No table for the way back: {error}")
        return False
    return True


def command(config: ConfigArgument, as_json: JsonOption = False) -> None:
    """Build the tables, and compile the kernels."""
    setup = read_setup(config, needs_trip=False).in_the_cab()
    warm_up(setup.train)
    folder = TableFolder(setup.settings.state_dir / "tables")
    hauls = [haul for haul in setup.advisor(folder).hauls() if _possible(haul, setup)]
    began = time.monotonic()
    with progress("Tables", len(hauls)) as advance:
        size = folder.build_all(hauls, advance)
    seconds = time.monotonic() - began
    if as_json:
        print_json(
            {"tables": len(hauls), "bytes": size, "seconds": seconds, "folder": str(folder.path)}
        )
    else:
        console().print(
            f"{len(hauls)} tables, {size / 1e6:.1f} MB, in {seconds:.1f} s: {folder.path}"
        )
