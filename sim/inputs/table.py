"""The table that a file holds. A reader picks one of its `headers`, and then `read`s columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from sim.errors import InputError, quoted
from sim.notes import Note

T = TypeVar("T")
HEAD_ROWS = 200
"""Columns are looked for in so many lines or records. AFF3CT prints about 100 above its table."""
IsData = Callable[[Sequence[str]], bool]
"""Tells a row of data from a title or a comment, by the cells of the wanted columns."""


class RowError(ValueError):
    """Its arguments are a row's index, and what is wrong with that row's cell."""


class Header(NamedTuple):
    """A line that may name the columns, split in one way."""

    line: int
    delimiter: str  # empty in JSON
    titles: list[str]  # empty texts, where the file has no header and `line` is its first row
    next_row: Sequence[str] = ()
    is_comment: bool = False

    def untitled(self) -> "Header":
        return self._replace(titles=[""] * len(self.titles), next_row=self.titles)

    def name(self, *columns: int) -> str:
        names = (quoted(own) if (own := self.titles[at]) else f"column {at + 1}" for at in columns)
        return " + ".join(names)

    def listed(self) -> str:
        return ", ".join(map(quoted, self.titles[:24])) + (" and more" if self.titles[24:] else "")


class Table(NamedTuple):
    source: str
    header: Header
    cells: dict[int, list[str]]  # by column, for those that were wanted
    lines: list[int]  # of each row, or in JSON the record's number
    notes: list[Note]

    def parsed(self, parse: Callable[[Sequence[str]], T]) -> list[T]:
        """Return what `parse` makes of each row's cells, or raise the first of its ValueErrors."""
        found, faults = [], []
        for line, *cells in zip(self.lines, *self.cells.values(), strict=True):
            try:
                found.append(parse(cells))
            except ValueError as error:
                faults.append(str(self.error(line, error)))
        if faults:
            raise InputError("\n".join(faults[:10]))
        return found

    def error(self, line: int, fault: object) -> InputError:
        row = f"{line}: row" if self.header.delimiter else " record"
        return InputError(f"{self.source}:{row} {line}: {fault}")

    def tie(self, role: str, one: Sequence[int], other: Sequence[int]) -> InputError:
        both = f"{self.header.name(*one)} and {self.header.name(*other)} may both give the {role}"
        return self.error(self.header.line, f"{both}, and differ; choose one with {role}_column")


class TableFile(ABC):
    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source

    @abstractmethod
    def headers(self) -> list[Header]:
        """Return what may be the header, the likeliest first."""

    @abstractmethod
    def _rows(self, table: Table, is_data: IsData) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line, and its cells in the table's columns."""

    def read(self, header: Header, wanted: Sequence[int], is_data: IsData, most: int) -> Table:
        """Return the `wanted` columns of a file of up to `most` rows."""
        table = Table(self.source, header, {at: [] for at in wanted}, [], [])
        for line, cells in self._rows(table, is_data):
            if len(table.lines) == most:
                raise table.error(line, f"it is past the limit of {most:,} rows; keep fewer")
            table.lines.append(line)
            for column, cell in zip(table.cells.values(), cells, strict=True):
                column.append(cell)
        if not table.lines:
            raise InputError(f"{self.source}: no row follows the header; add some")
        return table
