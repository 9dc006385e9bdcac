"""Where long work is done: on this computer's cores, or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager

from daas.errors import BadInputError, CannotMeetError

_PATIENCE = 15.0  # s for a cluster to answer


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def executor_for(cluster: str | None, workers: int) -> AbstractContextManager[Executor]:
    """`cluster` is the address of a scheduler. Without one, so many processes are started."""
    return _dask(cluster) if cluster else _pool(workers)


@contextmanager
def _pool(workers: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    from distributed import Client

    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except ValueError as error:
        raise BadInputError(f"--cluster {address}: {error}") from None
    except (OSError, RuntimeError):
        raise CannotMeetError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=4 * _PATIENCE)
        except TimeoutError:
            raise CannotMeetError(f"the Dask cluster at {address} has no workers") from None
        yield client.get_executor(pure=False)
