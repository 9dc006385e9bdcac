"""Two groups of runs against each other: by haul, at equal running time."""
