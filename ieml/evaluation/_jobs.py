"""Running independent jobs, with progress, on local workers or a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import joblib
from threadpoolctl import threadpool_limits
from tqdm import tqdm

T = TypeVar("T")


def _on_one_thread(function: Callable[..., T], arguments: tuple) -> T:
    # BLAS sums in another order on more threads, so scores would depend on the workers.
    with threadpool_limits(1):
        return function(*arguments)


def _on_cluster(function: Callable[..., T], jobs: Sequence[tuple], scheduler: str) -> Iterator[T]:
    # Not joblib's Dask backend, which stays local while the cluster has a single thread.
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("A scheduler needs Dask: pip install distributed") from error
    with Client(scheduler, set_as_default=False) as client:
        calls = [partial(_on_one_thread, function, job) for job in jobs]
        for future in [client.submit(call, pure=False) for call in calls]:
            yield future.result()


def iterate_jobs(
    function: Callable[..., T],
    jobs: Sequence[tuple],
    description: str | None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[T]:
    """Yield ``function(*job)`` in the order of ``jobs``; no ``description`` means no bar."""
    if not jobs:
        return
    if scheduler is None:
        parallel = joblib.Parallel(n_jobs, return_as="generator", batch_size=1, max_nbytes=None)
        results = parallel(joblib.delayed(_on_one_thread)(function, job) for job in jobs)
    else:
        results = _on_cluster(function, jobs, scheduler)
    yield from tqdm(
        results, description, len(jobs), disable=description is None, delay=2, mininterval=1
    )
