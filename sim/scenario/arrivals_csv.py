"""Reading recorded traffic from a CSV of times and terminals, as spreadsheets export it."""

import csv
import functools
import io
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from phy.text import decode_text
from sim.errors import InputError
from sim.scenario import units
from sim.scenario.errors import Origin, Problems, quoted

_TIME = re.compile(
    r"(?:arrival_)?(?:time|timestamp|datetime|t|seconds)(?:_(s|sec|seconds|ms|utc))?"
)
_TERMINAL = re.compile(r"(?:terminal|device|node)(?:_?(?:id|name))?")
_DATE = re.compile(r"[0-9]{4}-|[0-9]{8}T")
_TITLE_ROWS = 50
_UNIX_TIMES = 1e9
_Row = tuple[int, str, str]  # the line, the time and the terminal


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Sorted times in seconds, and for each an index into `names`."""

    times_s: NDArray[np.float64]
    terminals: NDArray[np.int64]
    names: tuple[str, ...]

    @property
    def numbered(self) -> bool:
        """Whether every name is a terminal's number."""
        return all(re.fullmatch("0|[1-9][0-9]{0,5}", name) for name in self.names)

    @property
    def needed(self) -> int:
        """The fewest terminals that can send this traffic."""
        return int(self.names[-1]) + 1 if self.numbered else len(self.names)

    def keeps_numbers(self, count: int) -> bool:
        """Return whether the names can stand as the numbers of a group of `count` terminals."""
        return self.numbered and self.needed <= count


@functools.lru_cache(8)
def parse_arrivals(data: bytes, source: str) -> Arrivals:
    """Return every row of the file, or raise InputError with the rows that are wrong.

    ISO 8601 and Unix times count from the earliest. Other seconds are taken as they stand.
    """
    try:
        text = decode_text(data)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    problems = Problems()
    rows, delimiter, scale = _table(text, source, problems)
    if not rows and not problems:
        problems.add(Origin(source), "no row follows the header; add a row for each packet")
    dated = bool(rows) and _DATE.match(rows[0][1]) is not None
    clock = _Dates() if dated else _Seconds(rows, delimiter, scale)
    times = []
    for line, time, _ in rows:
        try:
            times.append(clock.read(time))
        except ValueError as error:
            problems.add(Origin(source, line), f"row {line}: {error}")
    problems.raise_any()
    names = sorted({name for _, _, name in rows}, key=lambda name: (len(name), name))
    index = {name: at for at, name in enumerate(names)}
    terminals = np.array([index[name] for _, _, name in rows], np.int64)
    seconds = (np.array(times) - min(times)) / 1e6 if dated else np.array(times)
    if seconds.min() >= _UNIX_TIMES:
        seconds -= seconds.min()
    order = np.lexsort((terminals, seconds))
    return Arrivals(seconds[order], terminals[order], tuple(names))


def _column(cells: list[str], pattern: re.Pattern[str]) -> list[tuple[int, re.Match[str]]]:
    words = ("_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells)
    return [(at, match) for at, word in enumerate(words) if (match := pattern.fullmatch(word))]


def _header(lines: list[str], source: str) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:_TITLE_ROWS]):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000].strip("\r\n")], delimiter=delimiter), [])
            if _column(cells, _TIME) and _column(cells, _TERMINAL):
                return number, delimiter, cells
    raise InputError(
        f"{source}:1: no header row names the columns time and terminal; "
        "add one, separated by a comma, a semicolon or a tab"
    )


def _table(text: str, source: str, problems: Problems) -> tuple[list[_Row], str, float]:
    """Return the rows below the header, the delimiter, and the time column's unit in seconds."""
    lines = list(io.StringIO(text, newline=""))
    at, delimiter, header = _header(lines, source)
    times, terminals = _column(header, _TIME), _column(header, _TERMINAL)
    if len(times) > 1 or len(terminals) > 1:
        raise InputError(
            f"{source}:{at + 1}: two columns give the time or the terminal; rename one"
        )
    (time, unit), (terminal, _) = times[0], terminals[0]
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    for line, title in enumerate(lines[:at], 1):
        cells = title.split(delimiter) + [""] * width
        if re.fullmatch(r"[0-9][-0-9.,:TZ+ ]*", cells[time].strip()) and cells[terminal].strip():
            problems.add(Origin(source, line), f"row {line} stands above the header; move it below")
    rows: list[_Row] = []
    reader = csv.reader(lines[at + 1 :], delimiter=delimiter, skipinitialspace=True, strict=True)
    line = at + 2
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw] + [""] * width
            if any(cells[width:]):
                problems.add(
                    Origin(source, line),
                    f"row {line} has more cells than the header; quote any value with a "
                    f"{delimiter!r} in it, or write decimals with a point",
                )
            elif cells[time] and cells[terminal]:
                rows.append((line, cells[time], cells[terminal]))
            elif any(cells):
                missing = "terminal" if cells[time] else "time"
                problems.add(
                    Origin(source, line), f"row {line} has no {missing}; fill or delete it"
                )
            line = at + 2 + reader.line_num
    except csv.Error as error:
        problems.add(Origin(source, line), f"row {line} is not CSV ({error}); check its quotes")
    return rows, delimiter, 1e-3 if unit[1] == "ms" else 1.0


class _Seconds:
    """Reads numbers whose decimal mark the whole column has to settle."""

    def __init__(self, rows: list[_Row], delimiter: str, scale: float) -> None:
        self._scale = scale
        grouped = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 may be thousands
        certain = [time for _, time, _ in rows if not grouped.fullmatch(time)]
        self._marks = [mark for mark in ".," if any(mark in time for time in certain)][:1]
        if not self._marks and delimiter != ";":
            self._marks = ["."]

    def read(self, text: str) -> float:
        if any(mark in text and mark not in self._marks for mark in ".,"):
            raise ValueError(
                f"{quoted(text)} may hold a decimal mark or a thousands separator; use one decimal "
                "mark throughout, no separator, and other than three decimals in some row"
            )
        try:
            value, unit = units.quantity(text.replace(",", "."))
            seconds = units.seconds(f"{value} {unit}") if unit else float(value) * self._scale
        except ValueError:
            raise ValueError(
                f"{quoted(text)} is not a time; write seconds in every row, or ISO 8601 "
                "(2024-03-01T12:00:05) in every row"
            ) from None
        if seconds < 0:
            raise ValueError(f"{quoted(text)} is negative; times count from 0")
        return seconds


class _Dates:
    """Reads ISO 8601 as microseconds from the first row."""

    def __init__(self) -> None:
        self._first: datetime | None = None

    def read(self, text: str) -> float:
        try:
            if not _DATE.match(text):
                raise ValueError
            moment = datetime.fromisoformat(
                text.upper().removesuffix(" UTC") + "Z" * text.endswith(" UTC")
            )
        except ValueError:
            raise ValueError(
                f"{quoted(text)} is not ISO 8601, as the first row is; write 2024-03-01T12:00:05"
            ) from None
        self._first = self._first or moment
        if (moment.tzinfo is None) != (self._first.tzinfo is None):
            raise ValueError(
                f"{quoted(text)} and the first row must both have a time zone, or neither"
            )
        return round((moment - self._first).total_seconds() * 1e6)
