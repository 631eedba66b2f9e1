"""The units behind the intervals, as tables from which a referee can work them out again."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sim.measure import elevations
from sim.measure.delays import Delays
from sim.measure.results.sample import Part, Sample
from sim.stats.arrays import Floats
from sim.stats.units import Units
from sim.views.exports import as_csv

Samples = Sequence[tuple[Mapping[str, Any], Sample | None]]
"""Each with the columns that name its point."""
Row = dict[str, Any]


def tables(samples: Samples) -> dict[str, bytes]:
    """Return the CSV files that have a row, by name."""
    files = {"units.csv": unit_rows(samples), "delays.csv": _delay_rows(samples)}
    return {name: as_csv(rows) for name, rows in files.items() if rows}


def unit_rows(samples: Samples) -> list[Row]:
    rows = []
    for place, sample in samples:
        if not sample:
            continue
        parts = {name: part.units for name, part in _parts(sample).items()}
        for from_deg, units in sample.bands.items():
            parts[f"elevation {from_deg} to {from_deg + elevations.WIDTH_DEG}"] = units
        for name, units in parts.items():
            rows += [{**place, "part": name} | row for row in rows_of(units, sample.spans)]
    return rows


def rows_of(units: Units, spans: Floats | None = None) -> Iterator[Row]:
    columns = {name: column.tolist() for name, column in units.sums.items()}
    for at in range(units.rows):
        row: Row = {"row": "unit" if at < units.count else "shift"}
        if spans is not None and at < units.count:
            run, start_s, length_s = spans[at].tolist()
            row |= {"run": int(run), "start_s": start_s, "length_s": length_s}
        row |= {name: _number(column[at]) for name, column in columns.items()}
        yield row | {"skewed": units.skewed} | units.constants


def _number(value: float) -> float:
    return int(value) if value.is_integer() else value


def _parts(sample: Sample) -> dict[str, Part]:
    return {"all": sample.whole} | {f"group {name}": part for name, part in sample.groups.items()}


def _delay_rows(samples: Samples) -> list[Row]:
    rows = []
    for place, sample in samples:
        for name, part in _parts(sample).items() if sample else ():
            for own, delays in (name, part.delays), (f"{name}, messages", part.message_delays):
                rows += [{**place, "part": own} | row for row in _bins(delays)] if delays else []
    return rows


def _bins(delays: Delays) -> Iterator[Row]:
    (counts,) = delays.counts
    (bins,) = counts.nonzero()
    for low, high, count in zip(*delays.edges_s(bins), counts[bins], strict=True):
        yield {"from_s": float(low), "to_s": float(high), "delivered": int(count)}
