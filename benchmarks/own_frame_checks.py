"""Own frames, against reference values and theory, and how often their intervals hold."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

import sim
from benchmarks.comparison import Comparison, Row, Target, measure, points_of, reference
from benchmarks.coverage import Coverage, rows_of
from benchmarks.loss_coverage import SEEDS

_LOSS, _DELAY = "packet_loss_rate", "delay_mean"
_EXPERIMENTS = ("frames", "network")
_FLEET = 10**6
_NAME = "{start}, {slots} slots, load {load}"
_ALOHA_LOADS = (0.25, 0.5, 1)
_ALOHA_PACKETS = {"frames": 2_000_000, "network": 100_000}
_MOST_SOFT_LOSS = 0.01
_COVERED = (
    ("frames", "slot, 10 slots, load 0.4", 2000),
    ("network", "slot, 10 slots, load 0.4", 500),
    ("frames", "any, 100 slots, load 1.35", 1000),
    ("frames", "slot, 200 slots, load 0.8, at once", 5000),
)
"""An experiment, a row and the frames of a run. The last two receivers stall at times.

The reference's errors are under a quarter of the spread of such runs, so it serves as the truth.
"""
_TOO_SHORT = {"short_run", "rare_loss"}


def _name(row: Row) -> str:
    return _NAME.format(**row) + (", at once" if row["first_at_once"] == "true" else "")


def _keys(row: Row, experiment: str, frames: int) -> dict[str, Any]:
    degrees = yaml.safe_load("{" + row["degrees"].replace(" ", ", ").replace(":", ": ") + "}")
    policy = {"name": "irsa", "degrees": degrees, "first_at_once": row["first_at_once"]}
    keys: dict[str, Any] = {
        "experiment": experiment,
        "duration": f"{frames} frames",
        "frame": {"start": row["start"], "slots": row["slots"]},
        "link.propagation": 0,
        "terminals": {"count": _FLEET, "traffic": {"load": row["load"]}, "policy": policy},
        "receiver": {"model": "collision", "cancellation": "hard"},
        "receiver.memory": f"{row['memory_frames']} frames",
    }
    if row["esn0_db"]:
        keys |= {"receiver.model": "sinr", "receiver.threshold_db": row["threshold_db"]}
        keys |= {f"channel.{key}": row[key] for key in ("esn0_db", "fading", "spread_db")}
    return keys


def _slot_s(keys: dict[str, Any]) -> float:
    return sim.load({}, keys).points[0].settings.slot_s


def own_frames(
    rows: Sequence[Row],
    effort: float = 1,
    jobs: int | None = None,
    experiments: Sequence[str] = _EXPERIMENTS,
) -> Iterator[Comparison]:
    """The reference's sample is not recorded, so our errors are those of `own_errors.csv`."""
    errors = {_name(row): row for row in reference("own_errors")}
    runs = [
        (row, experiment, float(errors[_name(row)][experiment]) * effort)
        for experiment in experiments
        for row in rows
    ]
    cases = [
        _keys(row, experiment, round(millions * 1e6 / int(row["slots"])))
        for row, experiment, millions in runs
    ]
    found = zip(runs, cases, points_of(cases, jobs), strict=True)
    for (row, experiment, millions), keys, point in found:
        for name, metric, column, unit in (
            ("loss", _LOSS, "loss", 1.0),
            ("delay", _DELAY, "delay_slots", _slot_s(keys)),
        ):
            ours = point.metrics[metric].value
            yield Comparison(
                f"{experiment}, {_name(row)}, {name}",
                math.nan if ours is None else ours / unit,
                float(errors[_name(row)][f"{name}_error"]) / math.sqrt(millions),
                float(row[column]),
                float(row[f"{name}_error"]),
            )


def pure_aloha(
    _: Sequence[Row], effort: float = 1, jobs: int | None = None
) -> Iterator[Comparison]:
    """Set load × (1 - loss) beside G·e^(-2G).

    A packet gets through if the gaps on both its sides are over a slot, each with the chance
    q = e^(-G). Neighbours share a gap, so n packets give a variance of n(q² + 2q³ - 3q⁴).
    """
    runs = [
        (experiment, load, packets * effort)
        for experiment, packets in _ALOHA_PACKETS.items()
        for load in _ALOHA_LOADS
    ]
    cases = [
        {
            "experiment": experiment,
            "duration": f"{round(packets / load)} slots",
            "frame.start": "any",
            "terminals.traffic.load": load,
            "terminals.policy.replicas": 1,
            "receiver.model": "collision",
        }
        for experiment, load, packets in runs
    ]
    for (experiment, load, packets), loss in zip(runs, measure(cases, _LOSS, jobs), strict=True):
        q = math.exp(-load)
        error = load * math.sqrt((q**2 + 2 * q**3 - 3 * q**4) / packets)
        yield Comparison(f"{experiment}, load {load}", load * (1 - loss), error, load * q**2, 0)


def soft(rows: Sequence[Row], effort: float = 1, jobs: int | None = None) -> Iterator[Target]:
    cases = [
        {
            "experiment": "frames",
            "duration": f"{round(int(row['frames']) * effort)} frames",
            "frame": {"start": "slot", "slots": 10},
            "channel": {"snr_db": 15, "fading": "rayleigh", "phase": row["phase"]},
            "terminals.traffic.load": row["load"],
            "terminals.policy": {"name": "irsa", "degrees": row["degrees"]}
            | ({"powers_db": yaml.safe_load(row["powers_db"])} if row["powers_db"] else {}),
            "receiver": {"cancellation": "soft", "memory": "10 frames"},
        }
        for row in rows
    ]
    for row, point in zip(rows, points_of(cases, jobs), strict=True):
        loss, counts = point.metrics[_LOSS].value, point.counts
        yield Target(
            "{policy}, {phase} phase, load {load}: loss".format(**row),
            math.nan if loss is None else loss,
            0,
            _MOST_SOFT_LOSS,
            f"{counts.lost:,} of {counts.lost + counts.delivered:,}",
        )


def coverage(
    rows: Sequence[Row], seeds: int = SEEDS, jobs: int | None = None
) -> Iterator[Coverage]:
    by_name = {_name(row): row for row in rows}
    for experiment, name, frames in _COVERED:
        row = by_name[name]
        keys = _keys(row, experiment, frames)
        scenario = sim.load({"sweep": {"seed": range(1, seeds + 1)}}, keys)
        points = sim.run(scenario, jobs=jobs).points
        truths = {_LOSS: float(row["loss"]), _DELAY: float(row["delay_slots"]) * _slot_s(keys)}
        warned = sum(any(note.code in _TOO_SHORT for note in p.diagnoses) for p in points)
        runs, case = [point.metrics for point in points], f"{experiment}, {name}"
        for each in rows_of(case, runs, truths, "", list(truths)):
            yield each._replace(detail=f"{frames:,} frames, {warned / seeds:.0%} warned")
