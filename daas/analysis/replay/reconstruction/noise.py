"""How far a logged speed can be trusted, judged from the samples themselves."""

import numpy as np

from daas.model.units import Array

MAD_TO_SIGMA = 1.4826
_MEMORY = 4.0  # s: the longest that an error of rounding is taken to last
_LEAST_NOISE = 2e-3  # m/s


def noise_of(times: Array, values: Array) -> float:
    """One standard deviation of a speed's error, from scatter and from rounding."""
    fresh = np.append(True, np.diff(values) != 0)
    times, values = times[fresh], values[fresh]
    if len(values) < 8:
        return _LEAST_NOISE
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    off_chord = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    errors, step = np.abs(off_chord) / np.sqrt(2 - 2 * share * (1 - share)), _resolution(values)
    corner = max(3 * MAD_TO_SIGMA * np.median(errors), step)  # a larger one is the driver's doing
    scatter = np.sqrt(np.mean(errors[errors <= corner] ** 2))
    return float(max(scatter, step / 12**0.5, _LEAST_NOISE))


def _resolution(values: Array) -> float:
    """The step to which the values are rounded; 0 if none shows."""
    levels = np.unique(values[values > 0])
    if len(levels) < 4:
        return 0.0
    steps = np.diff(levels)
    least = steps.min()
    return (
        float(least)
        if np.mean(np.abs(steps / least - np.round(steps / least)) < 0.2) > 0.9
        else 0.0
    )


def variances_of(times: Array, values: Array, noise: float) -> Array:
    """Repeats of a value, because it is rounded or not yet renewed, share one error."""
    starts = np.flatnonzero(np.append(True, np.diff(values) != 0))
    lengths = np.diff(starts, append=len(values))
    jumps = np.abs(np.diff(values[starts], prepend=np.inf, append=np.inf))
    stale = (lengths > 1) & (lengths <= 1.5 * np.median(lengths))
    step = np.where(stale, np.minimum(np.minimum(jumps[:-1], jumps[1:]), 2.0), 0.0)
    period = (np.append(times[starts[1:]], times[-1]) - times[starts]) / lengths
    shared = np.clip(_MEMORY / np.maximum(period, 1e-3), 1, lengths)
    return np.repeat(shared * np.maximum(noise**2, step**2 / 12), lengths)
