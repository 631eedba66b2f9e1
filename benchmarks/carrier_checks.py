"""Random phases, QPSK and the NR codes against reference values, and models against each other."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import phy
from benchmarks.comparison import Comparison, Row, measure
from phy.arrays import Bits


def slots(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    cases = [
        {
            "experiment": "slot",
            "users": row["users"],
            "duration": f"{round(4000 * effort)} slots",
            "modulation": row["modulation"],
            "channel": {"phase": "random", "fading": row["fading"], "snr_db": row["snr_db"]},
            "receiver.decoder": row["decoder"],
        }
        for row in rows
    ]
    for row, ours in zip(rows, measure(cases, "innovative", jobs), strict=True):
        case = "{modulation}, {fading}, {snr_db} dB, {users} users, {decoder}".format(**row)
        yield Comparison.at_size(
            case, ours, float(row["innovative"]), float(row["standard_error"]), 4000 * effort / 2000
        )


def frames(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    """Throughput is taken as load × (1 - loss), which leaves out the noise of the arrivals."""
    cases = [
        {
            "experiment": "frames",
            "duration": f"{round(1000 * effort)} frames",
            "channel": {"phase": "random"}
            | {key: row[key] for key in ("fading", "snr_db", "spread_db")},
            "terminals.traffic.load": row["load"],
            "receiver": {key: row[key] for key in ("decoder", "cancellation")},
        }
        for row in rows
    ]
    for row, loss in zip(rows, measure(cases, "packet_loss_rate", jobs), strict=True):
        case = "{fading}, {snr_db} ± {spread_db} dB, {cancellation}, load {load}, {decoder}".format(
            **row
        )
        load, theirs = float(row["load"]), (float(row["throughput"]), float(row["standard_error"]))
        yield Comparison.at_size(case, load * (1 - loss), *theirs, 1000 * effort / 400)


def qpsk(_: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Comparison]:
    """A lone QPSK burst with a phase and an offset, against real BPSK at the same Eb/N0."""
    for code, ebn0_db in ("wimax-576-1/2", 1.25), ("nr-480-160", 0.75):
        lone: dict[str, Any] = {"experiment": "slot", "users": 1, "code": code}
        lone |= {"duration": f"{round(20_000 * effort)} slots"}
        lone |= {"channel.fading": "none", "channel.ebn0_db": ebn0_db}
        carrier = {
            "modulation": "qpsk",
            "channel.phase": "random",
            "channel.frequency_offset": "1 kHz",
        }
        ours, theirs = measure([lone | carrier, lone], "decoded", jobs)
        error = 0.5 / (20_000 * effort) ** 0.5  # the most that a binomial share can have
        yield Comparison(f"word errors of {code}, against BPSK", 1 - ours, error, 1 - theirs, error)


def nr_words(rows: Sequence[Row]) -> Iterator[Comparison]:
    def bits(text: str, count: int) -> Bits:
        return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), count=count)

    for row in rows:
        length, k = int(row["length"]), int(row["message_bits"])
        wrong = phy.nr(length, k).encode(bits(row["message"], k)) != bits(row["word"], length)
        yield Comparison(f"wrong bits in a word of nr-{length}-{k}", int(wrong.sum()), 0, 0, 0)


def nr_errors(rows: Sequence[Row], count: int = 40_000) -> Iterator[Comparison]:
    rng = np.random.default_rng(1)
    for row in rows:
        code, rate = (
            phy.nr(int(row["length"]), int(row["message_bits"])),
            float(row["word_error_rate"]),
        )
        gain = (2 * code.rate * 10 ** (float(row["ebn0_db"]) / 10)) ** 0.5
        messages = rng.integers(0, 2, (count, code.message_bits), np.uint8)
        signal = gain * (2 * code.encode(messages).astype(np.float32) - 1)
        found = phy.decode_binary(
            code, 2 * gain * (signal + rng.standard_normal(signal.shape, np.float32))
        )
        ours = float((found[:, code.message_positions] != messages).any(axis=1).mean())
        case, spread = (
            "nr-{length}-{message_bits}, Eb/N0 {ebn0_db} dB".format(**row),
            (rate * (1 - rate)) ** 0.5,
        )
        yield Comparison(case, ours, spread / count**0.5, rate, spread / int(row["words"]) ** 0.5)
