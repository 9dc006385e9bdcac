"""`daas compile`: build ahead of time all that the service would otherwise build as it starts."""

import time

from daas.cli.output import ConfigArgument, JsonOption, console, print_json, progress
from daas.formats.settings import read_setup
from daas.formats.tables import TableFolder
from daas.onboard.warm_up import warm_up


def command(config: ConfigArgument, as_json: JsonOption = False) -> None:
    """Build the tables, and compile the kernels."""
    setup = read_setup(config)
    warm_up(setup.train)
    folder = TableFolder(setup.settings.state_dir / "tables")
    hauls, began = list(setup.advisor(folder).hauls()), time.monotonic()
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
