"""Reading a curve of word errors: two columns, as people type and spreadsheets export them."""

import csv
import functools
import re

import numpy as np

from phy.arrays import Floats
from phy.text import decode_text
from sim.errors import InputError
from sim.scenario import units
from sim.scenario.errors import quoted

AXES = ("esn0_db", "ebn0_db")
_NUMBER = re.compile(r"[-+−–(]?[.,]?\d[-+\d.,eE]*\)?\s*(dB|%)?")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")  # and not a spreadsheet's error
_Row = tuple[int, list[str]]
_MOST_RISE = 2.0
"""Sampling noise can lift a point above an earlier one, but not by a greater factor."""


@functools.lru_cache(8)
def parse_curve(data: bytes, source: str) -> tuple[str | None, Floats, Floats]:
    """Return the axis that the header names, if any, the levels in order, and their word errors."""
    try:
        lines = decode_text(data).splitlines()
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    rows = [
        (n, cells) for n, line in enumerate(lines, 1) if (cells := _cells(_COMMENT.sub("", line)))
    ]
    header, rows = _headed(rows)
    points: dict[float, tuple[float, int]] = {}
    for number, cells in rows:
        try:
            level_db, chance = _point(cells, header)
            if points.setdefault(level_db, (chance, number))[0] != chance:
                raise ValueError(
                    f"{level_db:g} dB stands in row {points[level_db][1]} too; keep one"
                )
        except ValueError as error:
            raise InputError(f"{source}:{number}: {error}") from None
    levels_db = np.array(sorted(points))
    errors = np.array([points[level][0] for level in levels_db])
    falling = np.minimum.accumulate(errors)
    if errors.size < 2 or falling[-1] == falling[0]:
        raise InputError(
            f"{source}: this is no falling curve; give two or more rows of a level in dB and a "
            "word error rate"
        )
    for level, chance, least in zip(levels_db, errors, falling, strict=True):
        if chance > _MOST_RISE * least:
            raise InputError(
                f"{source}:{points[level][1]}: the word errors rise from {least:g} to {chance:g} "
                "as the level does; mend or delete one of those rows"
            )
    named = re.search(r"e([sb])n[0o]", re.sub(r"[^a-z0-9]", "", "".join(header).lower()))
    return (f"e{named[1]}n0_db" if named else None), levels_db, falling


def _headed(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Return the columns' titles, with any units under them, and the rows below those."""
    numbers = [[bool(_NUMBER.fullmatch(cell)) for cell in cells] for _, cells in rows]
    first = next((at for at, row in enumerate(numbers) if sum(row) > 1), len(rows))
    while first and any(numbers[first - 1]):
        first -= 1  # a row of data with a fault in it
    above = [cells for _, cells in rows[:first]]
    alike = [cells for cells in above[-2:] if len(cells) == len(above[-1])]
    below = [row for row in rows[first:] if row[1] not in above]  # files joined end to end
    return [" ".join(column) for column in zip(*alike, strict=True)], below


def _cells(line: str) -> list[str]:
    """Split at semicolons, tabs or bars if there are any, else at commas, else at spaces."""
    delimiter = next((mark for mark in ";\t|," if mark in line), " ")
    if delimiter == "," and re.fullmatch(r'\s*[^\s"]*[^\s,]\s+[^\s,][^\s"]*\s*', line):
        delimiter = " " if all(map(_NUMBER.fullmatch, line.split())) else ","
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells if cell.strip()]


def _point(cells: list[str], header: list[str]) -> tuple[float, float]:
    if len(cells) > 2 and len(cells) <= len(header) and not any(map(_NUMBER.fullmatch, cells[2:])):
        cells = cells[:2]  # remarks
    if len(cells) != 2:
        raise ValueError(
            f"{quoted(' '.join(cells))} is not two cells; give a level in dB and a word error "
            "rate in each row, and nothing else"
        )
    titles = [title.lower() for title in header[:2]] if len(header) > 1 else ["", ""]
    if re.search(r"[bfpw]l?er\b|error", titles[0]):
        cells, titles = cells[::-1], titles[::-1]
    if re.search(r"(?<![a-z])ber(?![a-z])|bit.error", titles[1]):
        raise ValueError("the header says that these are bit errors; give word errors")
    level, rate = (cell.replace(",", ".") for cell in cells)
    chance = units.number(rate) / (100 if "%" in titles[1] and "%" not in rate else 1)
    if not 0 <= chance <= 1:
        raise ValueError(
            f"{quoted(cells[1])} is no word error rate; give the level first, and then a share "
            "from 0 to 1"
        )
    if abs(level_db := units.decibels(level)) > 100:
        raise ValueError(f"{quoted(cells[0])} is out of range; give a level from -100 to 100 dB")
    return level_db, chance
