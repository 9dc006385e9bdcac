"""Trains, from a file in any of the formats."""

from pathlib import Path

from daas.formats.reading import ReadContext
from daas.formats.registry import reader_for
from daas.model.train import Train


def read_train(path: Path, reading: ReadContext | None = None) -> Train:
    train: Train = reader_for(path, "train").read_train(path, reading or ReadContext())
    return train
