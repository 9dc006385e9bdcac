"""The look that all plots share."""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daas.errors import BadInputError
from daas.planning.plan import Mode

# From Okabe and Ito's palette, which people with any common colour blindness can tell apart.
MODE_COLOURS = {
    Mode.TRACTION: "#009e73",
    Mode.HOLD: "#0072b2",
    Mode.COAST: "#e69f00",
    Mode.BRAKE: "#d55e00",
}
INK, MUTED, STORE = "#22272e", "#8a919a", "#cc79a7"
NEUTRAL_SECTION, POWER_LIMIT = "#882255", "#56b4e9"

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
}


def panels(*heights: float, share_x: bool = True) -> tuple[Figure, list[Axes]]:
    """A figure with panels of these heights, in inches, one over another."""
    matplotlib.rcParams.update(_STYLE)  # not on import, so that `rc_context` can undo it
    figure = Figure(figsize=(10, sum(heights) + 0.8), layout="constrained")
    axes = figure.subplots(len(heights), sharex=share_x, height_ratios=heights, squeeze=False)
    return figure, list(axes[:, 0])


def save(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise BadInputError(f"{path}: a plot's name must end in .png, .svg, .pdf or .jpg")
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=120)
    path.write_bytes(picture.getvalue())
