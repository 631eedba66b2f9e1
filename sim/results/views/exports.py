"""Results for other programs: JSON and CSV."""

import csv
import io
import json
from dataclasses import asdict
from typing import Any

from sim.results.types import PointResult, Results, Summary


def point_as_json(point: PointResult) -> dict[str, Any]:
    fields = asdict(point)
    del fields["timeline"], fields["delay_cdf"]
    if point.error:
        fields["counts"] = dict.fromkeys(fields["counts"])
    return {"parameters": fields.pop("parameters")} | fields


def as_json(results: Results) -> str:
    return json.dumps(
        {"points": list(map(point_as_json, results.points))}, indent=1, allow_nan=False
    )


def points_csv(results: Results) -> str:
    """Return one row for each point."""
    return _csv(
        [
            point.parameters
            | ({} if point.error else _columns(point) | {"slots": point.slots})
            | {"stopped_by": point.stopped_by, "unstable": point.unstable, "error": point.error}
            for point in results.points
        ]
    )


def groups_csv(results: Results) -> str:
    """Return one row for each group of each point."""
    return _csv(
        [
            point.parameters | {"group": name} | _columns(group)
            for point in results.points
            for name, group in point.groups.items()
        ]
    )


def _columns(summary: Summary) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, estimate in summary.metrics.items():
        columns |= {
            name: estimate.value,
            f"{name}_low": estimate.low,
            f"{name}_high": estimate.high,
        }
    return columns | asdict(summary.counts)


def _inert(value: object) -> object:
    """Keep a spreadsheet from reading a text as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def _csv(rows: list[dict[str, Any]]) -> str:
    columns = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()
