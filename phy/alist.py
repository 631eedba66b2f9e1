"""Reading a parity-check matrix in MacKay's alist format."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from phy.code import Code
from phy.text import decode_text

MAX_LENGTH = 20_000
MAX_EDGES = 400_000
_NUMBER = re.compile(r"[0-9]{1,9}")


class AlistError(ValueError):
    """The text is not a usable alist. `line` counts from 1."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


class _Lines:
    """The lines that hold numbers. `#`, `%` and `//` start comments."""

    def __init__(self, text: str) -> None:
        self.number = 1
        self._lines = self._split(text)

    @staticmethod
    def _split(text: str) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
            if words := re.split(r"#|%|//|\x1a", line, maxsplit=1)[0].split():
                yield number, words

    def error(self, cause: str) -> AlistError:
        return AlistError(self.number, cause)

    def take(self, what: str) -> list[int]:
        self.number, words = next(self._lines, (self.number, []))
        if not words:
            raise self.error(f"the file ends before {what}; it is empty or cut short")
        for word in words:
            if not _NUMBER.fullmatch(word):
                raise self.error(
                    f"{word[:20]!r} in {what} is not a whole number from 0 up; "
                    "only the alist format is read"
                )
        return [int(word) for word in words]

    def take_pair(self, what: str) -> tuple[int, int]:
        numbers = self.take(what)
        if len(numbers) != 2:
            raise self.error(
                f"an alist has 2 numbers here, {what}, but this line has {len(numbers)}; "
                "convert other formats, such as a quasi-cyclic base matrix, to alist"
            )
        return numbers[0], numbers[1]

    def take_weights(self, kind: str, count: int, most: int) -> list[int]:
        weights: list[int] = []
        while len(weights) < count:
            weights += self.take(f"the {count} {kind} weights")
        if len(weights) != count:
            raise self.error(f"expected {count} {kind} weights, found {len(weights)}")
        if max(weights) > most:
            raise self.error(f"a {kind} weight is {max(weights)}, above the stated largest, {most}")
        if sum(weights) > MAX_EDGES:
            raise self.error(f"the matrix has {sum(weights):,} ones; the limit is {MAX_EDGES:,}")
        return weights

    def take_list(self, name: str, weight: int, bound: int) -> list[int]:
        entries = [entry for entry in self.take(f"the list of {name}") if entry]
        if len(entries) != weight:
            raise self.error(f"{name} lists {len(entries)} entries, but its weight is {weight}")
        if len(set(entries)) != weight:
            raise self.error(f"{name} lists an entry twice")
        if max(entries, default=0) > bound:
            raise self.error(f"{name} lists {max(entries)}, but entries run from 1 to {bound}")
        return entries

    def expect_end(self) -> None:
        self.number, words = next(self._lines, (self.number, []))
        if words:
            raise self.error("the file goes on after the last row; check its first line's sizes")


def parse_alist(data: bytes) -> Code:
    """Return the code in the contents of an alist file, whose lists may be padded with zeros."""
    try:
        lines = _Lines(decode_text(data))
    except ValueError as error:
        raise AlistError(1, str(error)) from None
    length, count = lines.take_pair("the numbers of columns and rows")
    if not (1 <= length <= MAX_LENGTH and 1 <= count <= MAX_LENGTH):
        raise lines.error(f"the size is {length} by {count}; each must be from 1 to {MAX_LENGTH:,}")
    sizes_line = lines.number
    column_most, row_most = lines.take_pair("the largest column and row weights")
    column_weights = lines.take_weights("column", length, column_most)
    row_weights = lines.take_weights("row", count, row_most)
    rows: list[set[int]] = [set() for _ in range(count)]
    for column, weight in enumerate(column_weights, 1):
        for row in lines.take_list(f"column {column}", weight, count):
            rows[row - 1].add(column)
    for row, (weight, expected) in enumerate(zip(row_weights, rows, strict=True), 1):
        if differing := expected ^ set(lines.take_list(f"row {row}", weight, length)):
            raise lines.error(f"row {row} and column {min(differing)} disagree about their entry")
    lines.expect_end()
    code = Code(length, [[column - 1 for column in row] for row in rows])
    if count >= length and not code.message_bits:
        raise AlistError(
            sizes_line,
            f"{count} checks on {length} bits leave no message bit; "
            "an alist gives the columns first, so this matrix may be transposed",
        )
    return code


def read_alist(path: str | os.PathLike[str]) -> Code:
    """Return the code in an alist file, whatever its extension."""
    return parse_alist(Path(path).read_bytes())
