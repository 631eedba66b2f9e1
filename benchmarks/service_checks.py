"""Lasting fades, carriers, messages, batteries and load control, against tables and theory."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy
import simpy

import sim
from benchmarks.comparison import Comparison, Row, Target, points_of
from benchmarks.coverage import Coverage, rows_of

_LINK: dict[str, Any] = {
    "channel": {"fading": "none", "esn0_db": 4},
    "receiver": {"model": "sinr", "cancellation": "hard", "threshold_db": 0},
    "frame.slots": 64,
    "terminals.traffic.load": 0.05,
    "terminals.policy.replicas": 3,
}
_FADED = float(scipy.special.ndtr(-4 / 5))
"""The share of a shadowing of 5 dB that is deeper than that link's margin."""
_FRAME_S = 0.0704
_SEEDS = 200


def _levels_db(keys: dict[str, Any], frames: int) -> dict[int, list[float]]:
    """Return each terminal's Es/N0 at each of its attempts."""
    network = sim.Network(simpy.Environment(), sim.load({}, keys | {"receiver.model": "sinr"}))
    levels: dict[int, list[float]] = {}
    for frame in (network.step() for _ in range(frames)):
        for packet, link in zip(frame.packets, frame.sights, strict=True):
            levels.setdefault(packet.terminal, []).append(link.esn0_db)
    return levels


def terrain(rows: Sequence[Row]) -> Iterator[Comparison]:
    """Set the levels of a network's terminals against the mixture that each row gives."""
    for row, (band, frequency) in ((r, b) for r in rows for b in (("s", 2), ("ka", 30))):
        name, elevation = row["environment"].removeprefix("suburban_"), row["elevation_deg"]
        link = {"frequency": f"{frequency} GHz", "eirp": "23 dBm", "g_over_t": "20 dB/K"}
        keys: dict[str, Any] = {
            "link": link | {"orbit": {"altitude": "600 km", "elevation": f"{elevation} deg"}},
            "seed": rows.index(row) + 100 * frequency,
            "channel.terrain": name,
            "receiver.threshold_db": 0,
            "terminals": {"count": 10**7, "traffic": {"load": 20}, "policy": {"replicas": 1}},
        }
        settings = sim.load({}, keys | {"receiver.model": "sinr"}).points[0].settings
        levels = np.array([own[0] for own in _levels_db(keys, 100).values()])
        levels -= settings.esn0_db(settings.terminals[0])
        chance, columns = float(row["p_los"]), ("sigma_los", "sigma_nlos", "clutter")
        seen, hidden, clutter = (float(row[f"{band}_{column}_db"]) for column in columns)
        # These three lie in the tail in sight, at the middle out of sight, and in that one's tail.
        for level_db in seen, -clutter, -clutter - hidden:
            share = chance * scipy.special.ndtr(level_db / seen)
            share += (1 - chance) * scipy.special.ndtr((level_db + clutter) / hidden)
            case = f"{name}, {elevation} deg, {frequency} GHz: under {level_db:.4g} dB"
            error = math.sqrt(share * (1 - share) / levels.size)
            yield Comparison(case, float((levels < level_db).mean()), error, float(share), 0)


def shadowing(rows: Sequence[Row]) -> Iterator[Comparison]:
    keys = _LINK | {"channel.shadowing": {"sigma_db": 5, "lasts": "forever"}}
    cases = [keys | {"duration": "20000 frames", "terminals.retries": n} for n in (0, 3, 10)]
    for case, point in zip(cases, points_of(cases, None), strict=True):
        error = math.sqrt(_FADED * (1 - _FADED) / point.counts.generated)
        loss = point.metrics["failure_rate"].value or 0
        yield Comparison(f"Loss with {case['terminals.retries']} retries", loss, error, _FADED, 0)
    traffic = {"model": "periodic", "interval": f"{10 * _FRAME_S} s"}
    keys = {"terminals": {"count": 2000, "traffic": traffic}, "receiver.threshold_db": 0}
    keys["channel.shadowing"] = {"sigma_db": 4, "lasts": f"{40 * _FRAME_S} s"}
    levels = np.array([own[:95] for own in _levels_db(keys, 1000).values()])
    levels -= levels.mean()
    for lag in 1, 4, 8:
        each = (levels[:, lag:] * levels[:, :-lag]).mean(axis=1) / levels.var()
        error, name = float(each.std() / each.size**0.5), f"Correlation after {lag / 4:g} × lasts"
        yield Comparison(name, float(each.mean()), error, math.exp(-lag / 4), 0)


def carriers(rows: Sequence[Row]) -> Iterator[Target]:
    """Replicas that must lie in different slots are a little less free than in one long frame."""
    keys: dict[str, Any] = {"experiment": "frames", "duration": "2000000 frames"}
    keys |= {"receiver": {"model": "collision", "cancellation": "hard"}}
    for load in 0.4, 0.6, 0.7:
        keys |= {"terminals.policy.replicas": 3, "terminals.traffic.load": load}
        grids = {"slots": 99}, {"slots": 33, "carriers": 3}
        one, three = (
            point.metrics["packet_loss_rate"].value or 0
            for point in points_of([keys | {"frame": grid} for grid in grids], None)
        )
        case = f"Loss on 3 × 33 slots over 1 × 99, load {load}"
        yield Target(case, three / one, 0.9, 1.15, f"{three:.3g} and {one:.3g}")


def control(rows: Sequence[Row]) -> Iterator[Target]:
    """A run has recovered if its last 12 s deliver nine tenths of the steady load."""
    for name in "none", "rcs2", "target":
        scenario = sim.load("surge", {"receiver.control": name, "sweep.seed": list(range(1, 9))})
        ends = [
            np.mean([at.throughput for at in p.timeline[-10:]]) for p in sim.run(scenario).points
        ]
        wanted = 0 if name == "none" else len(ends)
        recovered = int(np.sum(np.array(ends) > 0.27))
        yield Target(f"Of 8 surges, those that clear under {name}", recovered, wanted, wanted)


def _covered(case: str, keys: dict[str, Any], metrics: Sequence[str]) -> Iterator[Coverage]:
    """The truth is that of other runs pooled, with under a tenth of the error of one."""
    pooled = keys | {"replications": min(_SEEDS * keys.get("replications", 1), 1000)}
    *runs, truth = (point.metrics for point in points_of([*[keys] * _SEEDS, pooled], None))
    truths = {metric: truth[metric].value or 0 for metric in metrics}
    yield from rows_of(case, runs, truths, metrics=metrics)


def coverage(rows: Sequence[Row]) -> Iterator[Coverage]:
    battery = {"capacity": "8.6 Wh", "transmit": "1.5 W", "receive": "50 mW", "sleep": "30 uW"}
    # In half as many frames, the 99th percentile's interval often has no upper end.
    keys: dict[str, Any] = {"receiver.model": "collision", "duration": "4000 frames"}
    keys["terminals"] = {"count": 10_000, "retries": 1, "battery": battery}
    keys["terminals"] |= {"traffic": {"load": 0.2, "message": "100 B"}, "policy": {"replicas": 1}}
    metrics = ["message_loss_rate", "message_delay_mean", "message_delay_p99", "goodput_bps"]
    yield from _covered("Messages of 3 packets", keys, [*metrics, "battery_years"])
    small = _LINK | {"terminals.count": 100}
    slow = {"channel.shadowing": {"sigma_db": 5, "lasts": "20 s"}, "duration": "2000 frames"}
    yield from _covered("Shadows of 20 s, for 45 times that", small | slow, ["failure_rate"])
    fixed = {"channel.shadowing": {"sigma_db": 5, "lasts": "forever"}, "duration": "100 frames"}
    fixed_runs = small | fixed | {"replications": 8}
    yield from _covered("Shadows for ever, 8 replications", fixed_runs, ["failure_rate"])
