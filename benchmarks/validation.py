"""Set our figures beside the reference values: `python -m benchmarks.validation [NAME]...`

A row agrees if it is within three standard errors of the difference, plus 1 % of the value.
"""

import argparse
import csv
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

import mac
import phy
import sim
from benchmarks.coverage import Coverage, coverage

Row = dict[str, str]
_T = 2.04
"""A 95 % interval from 32 batches is this many standard errors to each side."""


class Comparison(NamedTuple):
    case: str
    ours: float
    our_error: float
    reference: float
    reference_error: float

    @property
    def deviation(self) -> float:
        """The difference as a share of what is allowed."""
        allowed = 3 * np.hypot(self.our_error, self.reference_error) + 0.01 * self.reference
        return float((self.ours - self.reference) / allowed)

    @property
    def ok(self) -> bool:
        return abs(self.deviation) <= 1

    def __str__(self) -> str:
        verdict = "ok" if self.ok else "DIFFERS"
        return (
            f"{self.case:<52}{self.ours:>9.4g} ±{self.our_error:<9.2g}{self.reference:>9.4g} "
            f"±{self.reference_error:<9.2g}{self.deviation:>+6.2f}  {verdict}"
        )


def reference(name: str) -> list[Row]:
    return list(
        csv.DictReader(
            (Path(__file__).parent / "reference" / f"{name}.csv").read_text().splitlines()
        )
    )


def _measure(
    cases: Sequence[dict[str, Any]], metric: str, jobs: int | None
) -> list[tuple[float, float]]:
    """Return each case's value and standard error. Each case has a seed of its own."""
    variants = {str(seed): {"seed": seed} | case for seed, case in enumerate(cases, 1)}
    results = sim.run({"terminals": {"count": 10**6}, "variants": variants}, jobs=jobs)
    estimates = np.array(
        [[*vars(point.metrics[metric]).values()] for point in results.points], float
    )
    return [(value, (high - low) / 2 / _T) for value, low, high in estimates.tolist()]


def slots(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    cases = [
        {
            "experiment": "slot",
            "users": row["users"],
            "duration": f"{round(max(int(row['slots']), 4000) * effort)} slots",
            "channel.snr_db": row["snr_db"],
            "receiver.decoder": row["decoder"],
        }
        for row in rows
    ]
    for row, ours in zip(rows, _measure(cases, "innovative", jobs), strict=True):
        case = f"{row['snr_db']} dB, {row['users']} users, {row['decoder']}"
        yield Comparison(case, *ours, float(row["innovative"]), float(row["standard_error"]))


def frames(
    rows: Sequence[Row], effort: float = 1, jobs: int | None = None, cancellation: str = "none"
) -> Iterator[Comparison]:
    """Throughput is taken as load × (1 - loss), which leaves out the noise of the arrivals."""
    cases = [
        {
            "duration": f"{round(1000 * effort)} frames",
            "warmup": "2 frames",
            "channel.snr_db": row["snr_db"],
            "terminals.traffic.load": row["load"],
            "receiver": {"decoder": row["decoder"], "cancellation": cancellation},
        }
        for row in rows
    ]
    for row, (loss, error) in zip(rows, _measure(cases, "packet_loss_rate", jobs), strict=True):
        case, load = f"{row['snr_db']} dB, load {row['load']}, {row['decoder']}", float(row["load"])
        theirs = float(row["throughput"]), float(row["standard_error"])
        yield Comparison(case, load * (1 - loss), load * error, *theirs)


def cancellation(
    rows: Sequence[Row], effort: float = 1, jobs: int | None = None
) -> Iterator[Comparison]:
    return frames(rows, effort, jobs, "hard")


def irsa(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    """The reference's error is ours, scaled to its 100,000 frames."""
    count = round(20_000 * effort)
    cases = [
        {
            "duration": f"{count} frames",
            "frame.slots": row["slots"],
            "terminals.traffic.load": row["load"],
            "terminals.policy": {"name": "irsa", "degrees": yaml.safe_load(row["degrees"])},
            "receiver": {
                "model": "collision",
                "cancellation": "hard",
                "max_collision": row["max_collision"],
            },
        }
        for row in rows
    ]
    for row, (loss, error) in zip(rows, _measure(cases, "packet_loss_rate", jobs), strict=True):
        case = f"{row['degrees']}, {row['max_collision']} a slot, load {row['load']}"
        yield Comparison(case, loss, error, float(row["loss"]), error * (count / 100_000) ** 0.5)


def thresholds(rows: Sequence[Row]) -> Iterator[Comparison]:
    for row in rows:
        ours = mac.threshold(yaml.safe_load(row["degrees"]), int(row["max_collision"]))
        yield Comparison(
            f"{row['degrees']}, {row['max_collision']} a slot", ours, 0, float(row["threshold"]), 0
        )


def awgn(rows: Sequence[Row]) -> Iterator[Comparison]:
    """Go down to the first word error rate under 1e-3, with 50 layered iterations."""
    code, rng = phy.wimax(), np.random.default_rng(1)
    for row in rows:
        rate, gain = int(row["word_errors"]) / int(row["words"]), 10 ** (float(row["ebn0_db"]) / 20)
        blocks, errors = max(round(0.4 / rate), 1), 0
        for _ in range(blocks):
            words = code.encode(rng.integers(0, 2, (1000, 288), np.uint8))
            llrs = 2 * gain * (gain * (2.0 * words - 1) + rng.standard_normal(words.shape))
            errors += int((phy.decode_binary(code, llrs) != words)[:, :288].any(axis=1).sum())
        ours, spread = errors / (1000 * blocks), (rate * (1 - rate)) ** 0.5
        yield Comparison(
            f"Eb/N0 {row['ebn0_db']} dB",
            ours,
            spread / (1000 * blocks) ** 0.5,
            rate,
            spread / int(row["words"]) ** 0.5,
        )
        if rate < 1e-3:
            return


def main() -> int:
    checks: list[Callable[[Sequence[Row]], Iterator[Comparison | Coverage]]]
    checks = [awgn, thresholds, irsa, slots, frames, cancellation, coverage]
    by_name = {check.__name__: check for check in checks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(by_name))
    names = parser.parse_args().names or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"there is no table {unknown.pop()}")
    verdicts = []
    for name in names:
        columns = f"{'ours':<15}{'reference':<19}share of the tolerance" * (name != "coverage")
        print(f"\n{name:<57}{columns}", flush=True)
        for row in by_name[name](reference("retries" if name == "coverage" else name)):
            print(row, flush=True)
            verdicts.append(row.ok)
    print(f"\n{sum(verdicts)} of {len(verdicts)} rows agree")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
