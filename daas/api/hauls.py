"""The arguments that name one haul, shared by `daas.plan` and the studies."""

import math
from dataclasses import replace

from daas.api.arguments import instance, number, number_within, whole_number, within
from daas.formats.limits import RUN_TIME
from daas.model.line import Line
from daas.model.train import Train
from daas.model.units import KN, TONNE
from daas.planning.haul import Haul


def haul_of(line: Line, train: Train, haul: int, load_t: float | None) -> Haul:
    instance("line", line, Line, "a line from daas.read_line")
    instance("train", train, Train, "a train from daas.read_train")
    if load_t is not None:
        most = (train.max_load or train.empty_mass) / TONNE
        train = replace(train, load=number_within("load_t", load_t, 0, most, "t") * TONNE)
    return Haul.numbered(line, train, whole_number("haul", haul))


def running_time(time_s: float | None) -> float | None:
    if time_s is None:
        return None
    return within("--time", number("time_s", time_s), 0.01, RUN_TIME.high, "s")


def heating_limit(max_rms_kn: float | None) -> float:
    if max_rms_kn is None:
        return math.inf
    return number_within("max_rms_kn", max_rms_kn, 0.1, 1e4, "kN") * KN
