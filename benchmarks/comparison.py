"""One of our figures beside another's.

They agree within three standard errors of the difference, plus 1 % of the value. Neither error
comes from the run under test, whose own wider interval would let it pass more easily: ours is the
reference's at our sample size, or follows from theory.
"""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

import sim

Row = dict[str, str]


class Comparison(NamedTuple):
    case: str
    ours: float
    our_error: float
    reference: float
    reference_error: float

    @classmethod
    def at_size(cls, case: str, ours: float, theirs: float, error: float, size: float) -> Self:
        """Take the reference's standard `error`, and our sample's `size` over its."""
        return cls(case, ours, error / size**0.5, theirs, error)

    @property
    def deviation(self) -> float:
        """The difference as a share of what is allowed."""
        allowed = 3 * np.hypot(self.our_error, self.reference_error) + 0.01 * self.reference
        return float((self.ours - self.reference) / max(allowed, 1e-300))

    @property
    def ok(self) -> bool:
        return abs(self.deviation) <= 1

    def __str__(self) -> str:
        verdict = "ok" if self.ok else "DIFFERS"
        return (
            f"{self.case:<52}{self.ours:>9.4g} ±{self.our_error:<9.2g}{self.reference:>9.4g} "
            f"±{self.reference_error:<9.2g}{self.deviation:>+6.2f}  {verdict}"
        )


class Target(NamedTuple):
    """A figure that must lie between two others."""

    case: str
    ours: float
    least: float
    most: float
    detail: str = ""

    @property
    def ok(self) -> bool:
        return self.least <= self.ours <= self.most

    def __str__(self) -> str:
        limits, verdict = f"{self.least:g} to {self.most:g}", "ok" if self.ok else "MISSED"
        return f"{self.case:<52}{self.ours:>9.4g}{limits:>20}{verdict:>19}  {self.detail}"


def reference(name: str) -> list[Row]:
    return list(
        csv.DictReader(
            (Path(__file__).parent / "reference" / f"{name}.csv").read_text().splitlines()
        )
    )


def points_of(cases: Sequence[dict[str, Any]], jobs: int | None) -> Sequence[sim.PointResult]:
    """Run each case with a seed of its own."""
    variants = {str(seed): {"seed": seed} | case for seed, case in enumerate(cases, 1)}
    return sim.run({"terminals": {"count": 10**6}, "variants": variants}, jobs=jobs).points


def measure(cases: Sequence[dict[str, Any]], metric: str, jobs: int | None) -> list[float]:
    """Return each case's value."""
    values = np.array([point.metrics[metric].value for point in points_of(cases, jobs)], float)
    return list(values.tolist())
