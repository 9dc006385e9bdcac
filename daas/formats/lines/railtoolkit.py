"""Running paths in railtoolkit's YAML."""

from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from daas.errors import BadInputError
from daas.formats import limits
from daas.formats.documents.railtoolkit import Entry, by_id
from daas.formats.documents.strict import convert
from daas.formats.documents.yaml_files import read_yaml
from daas.formats.lines.builder import LineBuilder, Mark, Stretch
from daas.formats.reading import ReadContext, choose
from daas.model.line import Line
from daas.model.units import KMH, PERMILLE


class _Section(msgspec.Struct, frozen=True):
    position: float
    speed: float | None = None
    resistance: float | None = None


class _Path(Entry, frozen=True):
    characteristic_sections: Annotated[list[Any], Meta(min_length=2, max_length=limits.ENTRIES)]
    options: dict[str, Any] = msgspec.field(default_factory=dict)


def read_line(path: Path, reading: ReadContext) -> Line:
    """A running path is one haul, from its first position to its last."""
    paths = by_id(read_yaml(path, reading.options.encoding), "paths", list[_Path], path)
    chosen = choose(paths, "line", reading.options.line, path)
    builder = LineBuilder(str(path), str(chosen.id))
    sections = []
    for number, raw in enumerate(chosen.characteristic_sections, 1):
        key = f"characteristic_sections[{number}]"
        with builder.problems.gather():
            if isinstance(raw, list) and len(raw) == len(_Section.__struct_fields__):
                raw = dict(zip(_Section.__struct_fields__, raw, strict=True))
            elif not isinstance(raw, dict):
                raise BadInputError(f"{path}, {key}: expected [position, speed, resistance]")
            sections.append((f"{path}, {key}", convert(raw, _Section, path, key)))
    builder.problems.refuse()
    for (place, section), name in ((sections[0], "Start"), (sections[-1], "End")):
        builder.stops.append(Mark(place, section.position, name))
    for place, section in sections[:-1]:
        if section.speed is not None:
            builder.limits.append(Stretch(place, section.position, section.speed * KMH))
        if section.resistance is not None:
            builder.gradients.append(
                Stretch(place, section.position, section.resistance * PERMILLE)
            )
    if chosen.options.get("points_of_interest"):
        reading.ignored.append(f"{path}: the points of interest")
    return builder.line(reading)
