"""Many logs at once: on this computer's cores, or on a Dask cluster."""

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed

from daas.analysis.replay.log_analysis import Job, analyse
from daas.analysis.replay.results import Curves, LogResult, worst
from daas.analysis.workers import cores, executor_for
from daas.planning.table import MemoryTables

_SMALL = 1_000_000  # bytes: with this little in a few logs, starting workers takes longer
_FEW = 8


@functools.cache
def _tables(_thread: int) -> MemoryTables:
    """Kept from log to log, by each thread of a worker for itself."""
    return MemoryTables()


def _work(job: Job, on_haul: Callable[[], None] = lambda: None) -> LogResult:
    try:
        return analyse(job, _tables(threading.get_ident()), on_haul)
    except Exception as error:  # one log must not stop a night's run, whatever is wrong with it
        return _failure(job, error)


def _failure(job: Job, error: BaseException) -> LogResult:
    return LogResult(job.log.name, error=f"{job.log.name}: could not be analysed: {error!r}")


def analyse_all(
    jobs: Sequence[Job],
    cluster: str | None = None,
    workers: int | None = None,
    on_log: Callable[[], None] = lambda: None,
    on_haul: Callable[[], None] = lambda: None,
) -> tuple[list[LogResult], list[Curves]]:
    """The results in the order of the jobs, and the curves of the hauls with most to gain."""
    results: dict[int, LogResult] = {}
    curves: list[Curves] = []
    for index, result in _finished(jobs, cluster, workers or cores(), on_haul):
        curves, result.curves = worst(curves + result.curves), []
        results[index] = result
        on_log()
    return [results[index] for index in range(len(jobs))], curves


def _finished(
    jobs: Sequence[Job], cluster: str | None, workers: int, on_haul: Callable[[], None]
) -> Iterator[tuple[int, LogResult]]:
    size = sum(path.stat().st_size for job in jobs for path in job.log.paths if path.is_file())
    workers = min(workers, len(jobs))
    if cluster is None and (workers <= 1 or (size < _SMALL and len(jobs) < _FEW)):
        yield from enumerate(_work(job, on_haul) for job in jobs)
        return
    with executor_for(cluster, workers) as executor:
        futures = {executor.submit(_work, job): index for index, job in enumerate(jobs)}
        for future in as_completed(futures):
            index = futures.pop(future)
            error = future.exception()  # its worker died
            yield index, _failure(jobs[index], error) if error else future.result()
