"""Trains, from a file in any of the formats."""

from pathlib import Path

from daas.formats.readers import reader_for
from daas.formats.reading import Reading
from daas.model.train import Train

_READERS = {"toml": "train_toml", "ttobench": "ttobench", "railtoolkit": "railtoolkit"}


def read_train(path: Path, reading: Reading | None = None) -> Train:
    train: Train = reader_for(path, _READERS, "train").read_train(path, reading or Reading())
    return train
