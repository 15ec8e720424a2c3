"""What every benchmark shares: a fair clock and the form of a result."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """One measured ratio, its target if it has one, and the figures behind it."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        too_high = self.at_most is not None and self.value > self.at_most
        return not (too_low or too_high)


def best_times(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The shortest time of each job in seconds, after one call to warm up.

    The jobs take turns, so that a slow spell of the machine falls on all alike.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [min(taken[1:]) for taken in times]


def peak_memory(job: Callable[[], object]) -> int:
    """The most bytes that a job holds at once, NumPy's and numba's arrays included."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
