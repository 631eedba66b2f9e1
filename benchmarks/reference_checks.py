"""The paper's receivers and the collision channel, against reference values."""

from collections.abc import Iterator, Sequence

import numpy as np
import yaml

import mac
import phy
from benchmarks.comparison import Comparison, Row, measure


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
    for row, ours in zip(rows, measure(cases, "innovative", jobs), strict=True):
        case = f"{row['snr_db']} dB, {row['users']} users, {row['decoder']}"
        theirs, count = (float(row["innovative"]), float(row["standard_error"])), int(row["slots"])
        yield Comparison.at_size(case, ours, *theirs, max(count, 4000) * effort / count)


def frames(
    rows: Sequence[Row],
    effort: float = 1,
    jobs: int | None = None,
    cancellation: str = "none",
    their_frames: int = 1000,
) -> Iterator[Comparison]:
    """Throughput is taken as load × (1 - loss): below the peak, that has less arrival noise.

    Past the peak, runs of 1,000 frames spread three times as far as the reference's errors say.
    Those rows run ten times as long, and keep the tolerance of 1,000 frames.
    """
    longer = [10 if cancellation == "none" and float(row["load"]) > 2 else 1 for row in rows]
    cases = [
        {
            "duration": f"{round(1000 * effort * times)} frames",
            "warmup": "2 frames",
            "channel.snr_db": row["snr_db"],
            "terminals.traffic.load": row["load"],
            "receiver": {"decoder": row["decoder"], "cancellation": cancellation},
        }
        for row, times in zip(rows, longer, strict=True)
    ]
    for row, loss in zip(rows, measure(cases, "packet_loss_rate", jobs), strict=True):
        case, load = f"{row['snr_db']} dB, load {row['load']}, {row['decoder']}", float(row["load"])
        theirs = float(row["throughput"]), float(row["standard_error"])
        yield Comparison.at_size(case, load * (1 - loss), *theirs, 1000 * effort / their_frames)


def cancellation(
    rows: Sequence[Row], effort: float = 1, jobs: int | None = None
) -> Iterator[Comparison]:
    return frames(rows, effort, jobs, "hard", 500)


def irsa(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    count = round(400_000 * effort)
    cases = [
        {
            "experiment": "frames",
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
    for row, loss in zip(rows, measure(cases, "packet_loss_rate", jobs), strict=True):
        case = f"{row['degrees']}, {row['max_collision']} a slot, load {row['load']}"
        yield Comparison.at_size(
            case, loss, float(row["loss"]), float(row["standard_error"]), count / 100_000
        )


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
