"""Timing two pieces of work against each other."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_MIN_SECONDS = 0.03  # quicker work is repeated, to average out the clock's resolution


@dataclass(frozen=True)
class Measured:
    """Repeated measurements in seconds or bytes; shown as the median and the quartiles."""

    values: list[float]
    is_memory: bool = False

    @property
    def median(self) -> float:
        return float(np.median(self.values))

    def __str__(self) -> str:
        if self.is_memory:
            return f"{self.median / 1e6:.1f} MB"
        if self.median >= 1:
            unit, size = "s", 1.0
        elif self.median >= 1e-3:
            unit, size = "ms", 1e-3
        else:
            unit, size = "µs", 1e-6
        low, middle, high = np.percentile(self.values, [25, 50, 75]) / size
        digits = 0 if middle >= 100 else 1 if middle >= 10 else 2
        spread = f" ({low:.{digits}f}–{high:.{digits}f})" if self.values[1:] else ""
        return f"{middle:.{digits}f} {unit}{spread}"


def _seconds(work: Callable[[], object], calls: int) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def race(*works: Callable[[], object], rounds: int = 11) -> list[Measured]:
    """Time warm work in turns, so that a change in the machine's load hits all alike."""
    for work in works:
        work()
    calls = [int(_MIN_SECONDS / _seconds(work, 1)) + 1 for work in works]
    times = [[_seconds(*pair) for pair in zip(works, calls, strict=True)] for _ in range(rounds)]
    return [Measured(list(column)) for column in zip(*times, strict=True)]


def peak_memory(work: Callable[[], object]) -> Measured:
    """The most that warm work allocates at once, NumPy's and numba's arrays included."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Measured([peak], is_memory=True)


@dataclass(frozen=True)
class Row:
    """One line of a table: ours beside a baseline."""

    work: str
    ours: Measured
    baseline_name: str
    baseline: Measured
    as_cost: bool = False  # for a baseline that is only a lower bound or a point of reference

    def __str__(self) -> str:
        cost = self.ours.median / self.baseline.median
        if self.ours.is_memory:
            ratio = f"{cost:.2f}× the memory"
        elif self.as_cost or cost > 1:
            ratio = f"{cost:.2f}× the time"
        else:
            ratio = f"{1 / cost:.1f}× as fast"
        return f"| {self.work} | {self.ours} | {self.baseline_name}: {self.baseline} | {ratio} |"
