"""Laguta's recursion: at every node keep only the (time, cost) pairs that no other beats in both.

Nothing here knows what a node or a move is on the track; `net.py` says that.
"""

from typing import NamedTuple

import numpy as np

from daas.jit import allocating_kernel, formula
from daas.model.physics import Physics, Track, energy_flow
from daas.model.units import Array

# One way of reaching a node.
LABEL = np.dtype(
    [
        ("time", "f8"),
        ("cost", "f8"),  # J, counted as `Plan.cost` counts them, and tolls
        ("stored", "f8"),
        ("trail", "i4"),  # the caller's own; handed on unchanged
        ("move", "i4"),  # the move by which it came
    ]
)

# From a node to one of the next stage, in two parts: before and after a switching point.
MOVE = np.dtype(
    [
        ("source", "i4"),
        ("target", "i4"),
        ("switch", "f8"),  # where; NaN if the control stays as it is
        ("duration", "f8", 2),
        ("power", "f8", 2),  # W at the source
        ("supply", "f8"),  # as in `Track`
        ("toll", "f8"),  # J added to the cost
    ]
)

_STORE_BANDS = 4  # a fuller store has less room, so only labels that hold about the same compete


class Sets(NamedTuple):
    """The labels of node n are `labels[first[n] : first[n + 1]]`."""

    labels: np.ndarray
    first: np.ndarray


@allocating_kernel
def unbeaten(times: Array, costs: Array) -> np.ndarray:
    """The indices of the pairs that no other beats in both, by rising time. Twins count once."""
    kept = np.empty(len(times), np.int64)
    count = 0
    for index in np.argsort(times, kind="mergesort"):
        if count == 0 or costs[index] < costs[kept[count - 1]]:
            if count > 0 and times[index] == times[kept[count - 1]]:
                count -= 1
            kept[count] = index
            count += 1
    return kept[:count]


@allocating_kernel
def thinned(times: Array, costs: Array, kept: np.ndarray, most: int) -> np.ndarray:
    """At most `most` (two or more) points of a front, with both of its ends.

    The points that go are those that alone dominate the least area. Of two close points that keeps
    the better at the front's own slope, so thinning does not push a set off the optimum.
    """
    for _ in range(len(kept)):  # each round drops at least one
        if len(kept) <= most:
            break
        area = np.full(len(kept), np.inf)
        for i in range(1, len(kept) - 1):
            width = times[kept[i + 1]] - times[kept[i]]
            area[i] = width * (costs[kept[i - 1]] - costs[kept[i]])
        small = np.sort(area)[len(kept) - most - 1]
        stays = np.ones(len(kept), np.bool_)
        for i in range(1, len(kept) - 1):  # never two neighbours at once
            stays[i] = area[i] > small or area[i] > area[i + 1] or not stays[i - 1]
        kept = kept[stays]
    return kept


@formula
def _moved(train: Physics, move: np.void, cost: float, stored: float) -> tuple[float, float]:
    cost += move["toll"]
    track = Track(0.0, 1.0, move["supply"])
    for part in range(2):
        flow = energy_flow(train, move["power"][part], move["duration"][part], stored, track)
        cost += flow.drawn - flow.regenerated - train.store_efficiency * flow.charge
        stored += flow.charge
    return cost, stored


@allocating_kernel
def _survivors(train: Physics, labels: np.ndarray, most: int) -> np.ndarray:
    times, costs = labels["time"].copy(), labels["cost"].copy()
    if train.capacity == 0:
        return thinned(times, costs, unbeaten(times, costs), most)
    bands = np.rint(labels["stored"] * ((_STORE_BANDS - 1) / train.capacity))
    kept = np.empty(0, np.int64)
    for band in range(_STORE_BANDS):
        members = np.flatnonzero(bands == band)
        front = members[unbeaten(times[members], costs[members])]
        kept = np.concatenate((kept, thinned(times, costs, front, most)))
    return kept


@allocating_kernel
def advance(
    train: Physics, sets: Sets, moves: np.ndarray, nodes: int, latest: float, most: int
) -> Sets:
    """The next stage's sets. `moves` are in order of target; labels after `latest` are dropped."""
    room = 0
    for move in moves:
        room += sets.first[move["source"] + 1] - sets.first[move["source"]]
    labels, first = np.empty(room, LABEL), np.zeros(nodes + 1, np.int64)
    index = 0
    for node in range(nodes):
        begin = end = first[node]
        first_move = index
        for move in moves[first_move:]:
            if move["target"] != node:
                break
            duration = move["duration"][0] + move["duration"][1]
            for old in sets.labels[sets.first[move["source"]] : sets.first[move["source"] + 1]]:
                if old["time"] + duration <= latest:
                    new = labels[end]
                    new["cost"], new["stored"] = _moved(train, move, old["cost"], old["stored"])
                    new["time"], new["trail"] = old["time"] + duration, old["trail"]
                    new["move"] = index
                    end += 1
            index += 1
        if index - first_move > 1 and end > begin:  # one move alone only shifts a set
            kept = labels[begin:end][_survivors(train, labels[begin:end], most)]
            end = begin + len(kept)
            for place in range(len(kept)):
                labels[begin + place] = kept[place]
        first[node + 1] = end
    return Sets(labels[: first[nodes]], first)
