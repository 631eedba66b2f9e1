"""What the receivers must reach on a carrier."""

from collections.abc import Iterator, Sequence
from typing import Any

import sim
from benchmarks.comparison import Row, Target, measure

_RANDOM = {"experiment": "frames", "channel.phase": "random"}
_REAL = {"receiver.error_detection": "crc", "receiver.headers": "detected"}
_PACKETS = 102_000
"""Expected in a run, so that it has 100,000."""


def _peak(keys: dict[str, Any], loads: Sequence[float], frames: int) -> tuple[float, str]:
    """Return the highest load × (1 - loss), and where it lies."""
    cases = [
        keys | {"terminals.traffic.load": each, "duration": f"{frames} frames"} for each in loads
    ]
    found = zip(loads, measure(cases, "packet_loss_rate", None), strict=True)
    best, load = max((load * (1 - loss), load) for load, loss in found)
    return best, f"{best:.3f} at load {load:g}"


def soft(_: Sequence[Row]) -> Iterator[Target]:
    best, where = _peak(_RANDOM | {"receiver.cancellation": "soft"}, (7, 7.25), 4000)
    yield Target("peak of soft cancellation", best, 6.7, 7.25, where)


def real(_: Sequence[Row]) -> Iterator[Target]:
    """CRCs, detected headers and seeds that clash, against ideal knowledge and distinct seeds."""
    for name, cancellation, load in ("sd_jd", "none", 2.5), ("soft", "soft", 5):
        keys = _RANDOM | {"channel.frequency_offset": "200 Hz", "terminals.traffic.load": load}
        keys |= {
            "receiver.cancellation": cancellation,
            "duration": f"{_PACKETS // load // 10} frames",
        }
        variants = {"ideal": keys, "real": keys | _REAL | {"frame.seed_choice": "random"}}
        ideal, found = sim.run({"variants": variants}).points
        counts, case = found.counts, f"{name} at load {load}, ±200 Hz"
        clashed = found.causes.get("seed_clash", 0)
        lost = f"lost {counts.lost} against {ideal.counts.lost}, {clashed} by a clash"
        yield Target(
            f"{case}: real over ideal", counts.delivered / ideal.counts.delivered, 0.95, 1.01, lost
        )
        yield Target(f"{case}: corrupted", counts.corrupted, 0, 0, f"of {counts.generated:,}")


def capture(_: Sequence[Row]) -> Iterator[Target]:
    """The peak of `sinr` on the code's own curve, over that of `capture` on real QPSK bits."""
    link = _RANDOM | {"modulation": "qpsk", "channel.fading": "none", "channel.snr_db": 10}
    link |= {"frame.slots": 50, "terminals.policy.replicas": 3, "receiver.cancellation": "hard"}
    for code, spread_db, loads in (
        ("wimax-576-1/2", 0, (0.6, 0.65, 0.7)),
        ("wimax-576-1/2", 3, (1.1, 1.15, 1.2)),
        ("nr-480-160", 0, (1.15, 1.2, 1.25)),
        ("nr-480-160", 3, (1.8, 1.875, 1.95)),
    ):
        keys = link | {"code": code, "channel.spread_db": spread_db}
        model, one = _peak(keys | {"receiver.model": "sinr"}, loads, 20_000)
        decoded, other = _peak(keys | {"receiver.decoder": "capture"}, loads, 400)
        yield Target(
            f"{code}, spread {spread_db} dB", model / decoded, 0.93, 1.07, f"{one}; {other}"
        )
