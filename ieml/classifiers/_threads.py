"""A `map` over threads for tasks of a few milliseconds.

joblib polls for results every 10 ms, which is longer than a stratum takes.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from joblib import effective_n_jobs


@contextmanager
def threaded_map(n_jobs: int | None) -> Iterator[Callable[[Callable, Iterable], list]]:
    """Yield a function like `map`, which returns a list. The calling thread works too."""
    n_helpers = effective_n_jobs(n_jobs) - 1

    def each(function: Callable, items: Iterable) -> list:
        tasks = list(enumerate(items))
        results: list[Any] = [None] * len(tasks)
        waiting = iter(tasks)

        def work() -> None:
            for index, item in waiting:
                results[index] = function(item)

        helpers = [pool.submit(work) for _ in range(n_helpers)]
        try:
            work()
        finally:
            tasks.clear()  # after an error or an interrupt, helpers start nothing new
        for helper in helpers:
            helper.result()
        return results

    with ThreadPoolExecutor(max(n_helpers, 1)) as pool:
        yield each
