"""Trains, from a file in any of the formats."""

from pathlib import Path

from daas.formats.reading import Reading
from daas.formats.registry import reader_for
from daas.model.train import Train

_READERS = {
    "toml": "trains.toml",
    "ttobench": "lines.ttobench",
    "railtoolkit": "trains.railtoolkit",
}


def read_train(path: Path, reading: Reading | None = None) -> Train:
    train: Train = reader_for(path, _READERS, "train").read_train(path, reading or Reading())
    return train
