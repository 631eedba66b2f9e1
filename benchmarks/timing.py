"""Timing two things in turn, so that a noisy machine slows both alike."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

_Result = TypeVar("_Result")


class Ratio(NamedTuple):
    work: str
    value: float
    target: float
    at_most: bool
    detail: str

    def __str__(self) -> str:
        met = self.value <= self.target if self.at_most else self.value >= self.target
        target = f"{'≤' if self.at_most else '≥'} {self.target:g}"
        verdict = "met" if met else "MISSED"
        return f"{self.work:<52}{self.value:>8.2f}  {target:<7}{verdict:<8}{self.detail}"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cpu_seconds(work: Callable[[], _Result]) -> tuple[float, _Result]:
    """Return the CPU time that this process spends on the work, and the work's result."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def interleaved(
    first: Callable[[], float], second: Callable[[], float], rounds: int = 7
) -> tuple[float, float, float]:
    """Return the medians of first / second, of first and of second, after one round to warm up."""
    pairs = [(first(), second()) for _ in range(rounds + 1)][1:]
    median = statistics.median
    return median(a / b for a, b in pairs), median(a for a, _ in pairs), median(b for _, b in pairs)
