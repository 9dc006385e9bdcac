"""Units in SI. Multiply to come in (`80 * KMH`), divide to go out (`speed / KMH`)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

G = 9.81
KM = 1e3
MILE = 1609.344
KMH = 1 / 3.6
MPH = 0.44704
TONNE = 1e3
KN = 1e3
KW = 1e3
KWH = 3.6e6
PERCENT = 1e-2
PERMILLE = 1e-3
