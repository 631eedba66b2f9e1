"""Own frames against common ones, and their memory. Times are CPU times, on one core."""

import functools
from collections.abc import Iterator
from typing import Any

import sim
from benchmarks.frame_speed import IRSA
from benchmarks.scaling import in_new_process
from benchmarks.timing import Ratio, cpu_seconds, interleaved
from sim.study.experiments.frames import run_frames
from sim.study.experiments.run import Run

_SOFT: dict[str, Any] = {
    "experiment": "frames",
    "duration": "150 frames",
    "channel.phase": "random",
    "receiver.cancellation": "soft",
    "terminals.policy": {
        "name": "irsa",
        "degrees": "0.46x^3 + 0.17x^5 + 0.13x^6 + 0.24x^8",
        "powers_db": {3: -10.6, 5: -6.9, 6: -5.1, 8: -1.2},
    },
}
_SOFT_LOADS = {"common": 8.1, "slot": 11.0}
"""Nine tenths of the load at which that policy loses 1 %."""
_NO_SURGE = Run(surges=False)
_GROWING: dict[str, tuple[int, dict[str, Any]]] = {
    "frames, collision": (
        500_000,
        {
            "experiment": "frames",
            "frame.start": "slot",
            "terminals.traffic.load": 0.4,
            "receiver.cancellation": "hard",
        },
    ),
    "network, sinr, retries": (
        5000,
        {
            "frame.start": "any",
            "terminals": {"traffic": {"load": 0.5}, "retries": 3},
            "receiver": {"model": "sinr", "cancellation": "hard"},
        },
    ),
    "network, waveform": (
        300,
        {"frame.start": "slot", "terminals.traffic.load": 1, "receiver.model": "waveform"},
    ),
}
"""The frames of the shorter run, and its keys."""


def own_frames() -> Iterator[Ratio]:
    """Whole runs, so that of own frames includes its surge test."""
    losses: dict[str, float] = {}

    def a_packet(start: str) -> float:
        keys = {key.replace("__", "."): value for key, value in IRSA.items()}
        keys |= {"experiment": "frames", "duration": "300000 frames", "frame.start": start}
        scenario = sim.load({}, keys)
        time_s, results = cpu_seconds(lambda: sim.run(scenario, jobs=1))
        (point,) = results.points
        losses[start] = point.metrics["packet_loss_rate"].value or 0
        return time_s / point.counts.generated

    ratio, common, own = interleaved(lambda: a_packet("common"), lambda: a_packet("slot"), 5)
    detail = f"{1e-6 / own:.1f} against {1e-6 / common:.1f} million"
    detail += ", losing {slot:.2g} and {common:.2g}".format(**losses)
    yield Ratio("Own frames on collision, over common: packets/s", ratio, 0.25, False, detail)


def own_soft() -> Iterator[Ratio]:
    """There is no warm-up, so that every packet that takes time is counted."""
    losses: dict[str, float] = {}

    def a_packet(start: str) -> float:
        keys = _SOFT | {"frame.start": start, "terminals.traffic.load": _SOFT_LOADS[start]}
        (point,) = sim.load({"warmup": 0}, keys).points
        run = functools.partial(run_frames, point.settings, _NO_SURGE, lambda _: None)
        time_s, measured = cpu_seconds(run)
        counts = measured.total().counts
        losses[start] = counts.lost / (counts.lost + counts.delivered)
        return time_s / counts.generated

    ratio, own, common = interleaved(lambda: a_packet("slot"), lambda: a_packet("common"), 3)
    detail = f"{own * 1e3:.2f} ms against {common * 1e3:.2f} ms"
    detail += ", losing {slot:.2g} and {common:.2g}".format(**losses)
    yield Ratio("Sliding soft receiver, over framed: time a packet", ratio, 2, True, detail)


def own_memory() -> Iterator[Ratio]:
    """The first run is left out, as compiling a kernel would raise its peak."""
    for name, (frames, keys) in _GROWING.items():
        _, short, long = (
            in_new_process(keys | {"duration": f"{count} frames"})[1]
            for count in (frames, frames, 10 * frames)
        )
        detail = f"{short * 1e3:.0f} MB to {long * 1e3:.0f} MB"
        yield Ratio(f"Ten times as long, {name}: memory", long / short, 1.1, True, detail)
