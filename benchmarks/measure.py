"""What every benchmark shares. Each module's ``run()`` yields a :class:`Result` per figure."""

import contextlib
import os
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """One measured figure, with the target it is held to, if any."""

    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def target(self) -> str:
        bounds = (("at least", self.at_least), ("at most", self.at_most))
        return ", ".join(f"{words} {bound:,g}" for words, bound in bounds if bound is not None)

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest of several runs, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


@contextlib.contextmanager
def two_cores() -> Iterator[None]:
    """Keep this process, and those that it starts, to two cores. Only Linux can."""
    if sys.platform != "linux":
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:2])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def peak_megabytes(job: Callable[[], object]) -> float:
    """Return the most memory that Python and NumPy held at once for the job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def report(results: Iterable[Result]) -> list[Result]:
    """Print each result as it arrives."""
    seen = []
    for result in results:
        verdict = (
            f" ({result.target}: {'met' if result.met else 'MISSED'})" if result.target else ""
        )
        print(f"{result.what}: {result.value:,.6g} {result.unit}{verdict}", flush=True)
        seen.append(result)
    return seen
