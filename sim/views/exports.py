"""Results for other programs: JSON and CSV."""

import csv
import io
import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from sim.measure.types import PointResult, Results, Summary
from sim.stats.estimate import Estimate
from sim.views import service

_RECORDS = {
    "by_satellite": "satellites.csv",
    "by_station": "stations.csv",
    "by_place": "places.csv",
}
"""The fields of a result that are lists of flat records, and their files."""


def point_as_json(point: PointResult) -> dict[str, Any]:
    fields = asdict(point)
    del fields["timeline"], fields["delay_cdf"]
    optional = "difference", "budget", "by_elevation", "passes", "recorded"
    of_a_group = "delay_parts", "power_parts", "by_terminal"
    for name in *optional, *of_a_group, *_RECORDS:
        if not fields[name]:
            del fields[name]
    for group, name in itertools.product(fields["groups"].values(), of_a_group):
        if not group[name]:
            del group[name]
    if point.error:
        fields["counts"] = dict.fromkeys(fields["counts"])
    return {"parameters": fields.pop("parameters")} | fields


def as_json(results: Results) -> str:
    return json.dumps(
        {"points": list(map(point_as_json, results.points))}, indent=1, allow_nan=False
    )


def tables(results: Results, pooled: Results | None) -> dict[str, bytes]:
    """Return the CSV files by name."""
    files = {"results.csv": as_csv(point_rows(results))}
    if pooled:
        files["pooled.csv"] = as_csv(point_rows(pooled))
    if groups := group_rows(results):
        files["groups.csv"] = as_csv(groups)
    if bands := [
        point.parameters
        | {"from_deg": band.from_deg, "to_deg": band.to_deg, "attempts": band.attempts}
        | estimate_columns(
            {"attempt_loss_rate": band.attempt_loss_rate, "delay_mean": band.delay_mean}
        )
        for point in results.points
        for band in point.by_elevation
    ]:
        files["elevation.csv"] = as_csv(bands)
    for name, file in _RECORDS.items():
        if rows := [
            p.parameters | asdict(each) for p in results.points for each in getattr(p, name)
        ]:
            files[file] = as_csv(rows)
    if recorded := [
        point.parameters
        | {"group": each.group, "name": each.name}
        | dict(zip(("time_s", "mean", "least", "most"), row, strict=True))
        for point in results.points
        for each in point.recorded
        for row in zip(each.time_s, each.mean, each.least, each.most, strict=True)
    ]:
        files["recorded.csv"] = as_csv(recorded)
    return files


def point_rows(results: Results) -> list[dict[str, Any]]:
    return [point.parameters | point_columns(point) for point in results.points]


def group_rows(results: Results) -> list[dict[str, Any]]:
    return [
        point.parameters | {"group": name} | _columns(group) | {"unstable": group.unstable}
        for point in results.points
        for name, group in point.groups.items()
    ]


def point_columns(point: PointResult) -> dict[str, Any]:
    differences = {f"{name}_difference": each for name, each in point.difference.items()}
    return (
        ({} if point.error else _columns(point) | {"slots": point.slots})
        | {"stopped_by": point.stopped_by, "unstable": point.unstable, "error": point.error}
        | estimate_columns(differences)
    )


def estimate_columns(estimates: Mapping[str, Estimate]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, each in estimates.items():
        columns |= {name: each.value, f"{name}_low": each.low, f"{name}_high": each.high}
    return columns


def _columns(summary: Summary) -> dict[str, Any]:
    return estimate_columns(summary.metrics) | asdict(summary.counts) | service.columns(summary)


def _inert(value: object) -> object:
    """Keep a spreadsheet from reading a text as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def as_csv(rows: list[dict[str, Any]]) -> bytes:
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    lines = [_line(columns), *(_line([row.get(column) for column in columns]) for row in rows)]
    return "".join(lines).encode(errors="backslashreplace")


def _line(cells: Sequence[object]) -> str:
    """Return a CSV line. csv quotes only line breaks that its terminator has, so use CR LF."""
    csv.writer(text := io.StringIO(), lineterminator="\r\n").writerow(map(_inert, cells))
    return text.getvalue()[:-2] + "\n"
