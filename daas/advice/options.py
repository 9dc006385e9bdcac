"""How the advisor is tuned, in SI. `[advice]` in the settings gives these."""

from dataclasses import dataclass

from daas.model.units import KMH
from daas.planning.haul import Margins

_MARGINS = Margins(speed=2 * KMH, brake_reserve=0.06)


@dataclass(frozen=True)
class Options:
    margins: Margins = _MARGINS
    reaction: float = 1.0  # s, until the driver's own has been learnt
    tolerance: float = 0.7  # s of arrival error that are not worth a further change of advice
    lateness_price: float | None = None  # W; by default it follows the haul's mean power
    dwell: float = 20.0  # s at a stop that has no departure time
    max_uncertainty: float = 150.0  # m; beyond it there is no advice
    low_adhesion: float = 0.06  # force at the rail over weight, while low adhesion is set
    expects_position: bool = False  # wait to be told the position; do not assume the first stop
    gnss_alone: bool = False  # there is no bus: speed and position both come from the receiver
    shadow: bool = False  # advice is recorded, and the driver is shown none
    passing_window: float = 0.0  # s each way, around a passing time that has no window of its own
    signal_margin: float = 2.0  # s after its forecast until which a signal is taken to be red
