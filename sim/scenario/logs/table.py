"""A log's rows, from between its titles, comments and repeated headers."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sim.errors import InputError
from sim.scenario.errors import Origin, Problems, quoted
from sim.scenario.logs import columns

_TITLE_ROWS = 200
_DELIMITERS = ",;\t| "
COMMENT = re.compile(r"\s*(?!#N/?[AV]\b|#[A-ZÄÖÜ/0]+[!?]|#+\s*[,;\t|])(#+|//)\s*")
"""And not a spreadsheet's error or overflow, nor the title of a column of numbers."""
STAMP = re.compile(r"[0-9][-0-9.,:/TZ+ ]*")


class Table(NamedTuple):
    header: list[str]
    """Empty cells, where the file has none."""
    line: int
    delimiter: str
    lines: list[int]
    """That of each row."""
    cells: dict[int, list[str]]
    """By column, for those that were asked for."""

    def title(self, places: Sequence[int]) -> str:
        return " + ".join(
            quoted(self.header[at]) if self.header[at] else f"column {at + 1}" for at in places
        )


class Start(NamedTuple):
    """The header, or the first row of a file that has none."""

    at: int
    delimiter: str
    cells: list[str]
    is_header: bool

    def place(self, title: str) -> int | None:
        """Return the column of a name, or of a number from 1."""
        titles = self.cells if self.is_header else []
        for spell in str.strip, columns.squashed:
            if spell(title) and spell(title) in (known := list(map(spell, titles))):
                return known.index(spell(title))
        counted = title.strip().isdecimal() and len(title) < 9 and 0 < int(title) <= len(self.cells)
        is_prose = self.is_header and self.delimiter == " "
        return int(title) - 1 if counted and not is_prose else None


def lines_of(text: str) -> list[str]:
    return list(io.StringIO(text, newline=""))


def _split(line: str, delimiter: str) -> list[str]:
    bare = COMMENT.sub("", line, 1) if COMMENT.match(line) else line
    try:
        cells = next(
            csv.reader([bare[:100_000].strip(" \r\n")], delimiter=delimiter, skipinitialspace=True),
            [],
        )
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def starts(lines: Sequence[str]) -> Iterator[Start]:
    """Yield each of the first lines, in each way that it splits. Spaces come last."""
    for delimiters in _DELIMITERS[:-1], " ":
        for at, line in enumerate(lines[:_TITLE_ROWS]):
            for delimiter in delimiters:
                cells = _split(line, delimiter)
                parted = delimiter == " " and re.search(r"[,;\t|]", line)
                if sum(map(bool, cells)) > 1 and not parted:
                    yield Start(at, delimiter, cells, not any(map(STAMP.fullmatch, cells)))


def read(
    lines: Sequence[str],
    start: Start,
    wanted: Sequence[int],
    is_data: Callable[[list[str]], bool],
    source: str,
) -> Table:
    """`is_data` tells a row whose first cell only looks like a comment, such as terminal `#7`."""
    problems, delimiter = Problems(), start.delimiter
    width = max(at for at, cell in enumerate(start.cells) if cell) + 1
    header = (
        start.cells[:width] if start.is_header else [""] * max(width, *(at + 1 for at in wanted))
    )
    table = Table(header, start.at + 1, delimiter, [], {at: [] for at in wanted})
    titles = {line.strip() for line in lines[: start.at]}
    for number, line in enumerate(lines[: start.at], 1):
        if not COMMENT.match(line) and is_data(_split(line, delimiter) + [""] * len(header)):
            problems.add(
                Origin(source, number), f"row {number} stands above the header; move it below"
            )
    names, places = [columns.squashed(cell) for cell in header], {at: at for at in wanted}
    telltale = header[wanted[0]].lower()
    for number, cells in _records(lines, start, titles, problems, source):
        commented = COMMENT.match(lines[number - 1])
        if start.is_header and (commented or telltale in map(str.lower, cells)):
            own = [columns.squashed(cell) for cell in cells]
            if all(names[at] in own for at in wanted):  # a logger that restarts may reorder them
                places = {
                    at: at if own[: len(names)] == names else own.index(names[at]) for at in wanted
                }
                width = max(at for at, cell in enumerate(cells) if cell) + 1
                continue
        cells.extend([""] * max(width, len(header)))
        if commented and not (re.fullmatch(r"#\w+", cells[0]) and is_data(cells)):
            continue
        if start.is_header and any(cells[width:]):
            problems.add(
                Origin(source, number),
                f"row {number} has more cells than the header; quote any value with a "
                f"{delimiter!r} in it, or write decimals with a point",
            )
            continue
        table.lines.append(number)
        for at, place in places.items():
            table.cells[at].append(cells[place])
    problems.raise_any()
    if not table.lines:
        raise InputError(f"{source}: no row follows the header; add a row for each packet")
    return table


def _records(
    lines: Sequence[str], start: Start, titles: set[str], problems: Problems, source: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line and cells. A comment is one line, whatever quotes it holds."""
    rest = enumerate(lines[start.at + start.is_header :], start.at + start.is_header + 1)
    for number, line in rest:
        if line.strip() in titles:
            continue
        if '"' not in line or COMMENT.match(line):
            raw = line.split(start.delimiter if start.delimiter != " " else None)
        else:
            more = itertools.chain([line], (later for _, later in rest))
            try:
                raw = next(
                    csv.reader(more, delimiter=start.delimiter, skipinitialspace=True, strict=True)
                )
            except csv.Error as error:
                problems.add(
                    Origin(source, number), f"row {number} is not CSV ({error}); check its quotes"
                )
                return
        if any(cells := [cell.strip() for cell in raw]):
            yield number, cells


def listed(cells: Sequence[str]) -> str:
    shown = ", ".join(quoted(cell[:30]) for cell in cells[:16])
    return shown + f" and {len(cells) - 16} more" * (len(cells) > 16)
