"""A campaign's railways, side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from pathlib import Path

from daas.analysis.campaign.trial import RailwayResult, Trial, try_railway
from daas.analysis.workers import cores, executor_for


def try_all(
    trials: Sequence[Trial], cluster: str | None, on_result: Callable[[RailwayResult], None]
) -> list[RailwayResult]:
    """In the order of their seeds. `on_result` is called as each is finished."""
    results = []
    with executor_for(cluster, min(cores(), len(trials))) as executor:
        for future in as_completed([executor.submit(try_railway, trial) for trial in trials]):
            results.append(future.result())
            on_result(results[-1])
    return sorted(results, key=lambda result: result.seed)


def save_failure(result: RailwayResult, folder: Path) -> None:
    """In a folder of its own, which is named after its kind and seed."""
    own = folder / f"{result.kind}-{result.seed}"
    for name, text in result.files.items():
        own.mkdir(exist_ok=True)
        (own / name).write_text(text, encoding="utf-8")
