"""Reading the sites of terminals from a CSV, as maps and spreadsheets export it."""

import csv
import functools
import io
import re
from collections.abc import Callable

import numpy as np

from phy.text import decode_text
from sim.errors import InputError
from sim.scenario import limits, link_units
from sim.scenario.errors import Origin, Problems, quoted
from sim.scenario.logs.columns import terminal_name, terminals
from sim.scenario.logs.table import COMMENT
from sim.sky import earth
from sim.sky.ground import Sites

_UNIT = r"(?:_?(?:deg|degrees|dd|wgs84|n|north|e|east))*"
_LATITUDE, _LONGITUDE = rf"lat(?:itude)?{_UNIT}", rf"(?:lon|lng|long|longitude){_UNIT}"
_NAME = r"(?:site|station)?_?(?:name|id)?"
_TITLE_ROWS = 50


@functools.lru_cache(8)
def parse_sites(data: bytes, source: str) -> Sites:
    """Return every row of the file, or raise InputError with the rows that are wrong."""
    try:
        lines = list(io.StringIO(decode_text(data), newline=""))
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    top, delimiter, header = _header(lines, source)
    north, east = (_columns(header, pattern)[0] for pattern in (_LATITUDE, _LONGITUDE))
    named = [*(column.at for column in terminals(header)), *_columns(header, _NAME)][:1]
    width = max(at for at, cell in enumerate(header) if cell) + 1
    problems, ups, names = Problems(), [], []
    # A quote in a comment must not run on into the rows below it.
    lines = [line.replace('"', "") if re.match(r"#+\s", line) else line for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells, line = [cell.strip() for cell in raw] + [""] * width, reader.line_num
            if not any(cells) or cells[:width] == header[:width]:
                continue
            commented = COMMENT.match(lines[line - 1])
            try:
                if any(cells[width:]):
                    raise ValueError(
                        f"it has more cells than the header; quote any value with a {delimiter!r} "
                        "in it, or write decimals with a point"
                    )
                latitude = _angle(cells[north], link_units.latitude, -90, 90)
                up = earth.place(latitude, _angle(cells[east], link_units.longitude, -180, 360))
            except ValueError as error:
                if line > top and not commented:
                    problems.add(Origin(source, line), f"row {line}: {error}")
                continue
            if not commented or re.fullmatch(r"#[0-9]+", cells[0]):
                ups.append(up)
                names += [terminal_name(cells[at]) for at in named]
    except csv.Error as error:
        problems.add(Origin(source, reader.line_num), f"this is not CSV ({error}); mend its quotes")
    if not problems and not 0 < len(ups) <= limits.SITES:
        problems.add(Origin(source), f"it has {len(ups):,} sites; give 1 to {limits.SITES:,}")
    problems.raise_any()
    return Sites(np.array(ups), tuple(names) if any(names) else ())


def _columns(header: list[str], pattern: str) -> list[int]:
    words = ("_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in header)
    return [at for at, word in enumerate(words) if word and re.fullmatch(pattern, word)]


def _header(lines: list[str], source: str) -> tuple[int, str, list[str]]:
    """Return its line, its delimiter and its cells."""
    for number, line in enumerate(lines[:_TITLE_ROWS], 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000].strip("\r\n")], delimiter=delimiter), [])
            found = [len(_columns(cells, pattern)) for pattern in (_LATITUDE, _LONGITUDE)]
            if found == [1, 1]:
                return number, delimiter, [cell.strip() for cell in cells]
            if min(found):
                raise InputError(f"{source}:{number}: two columns give the same angle; rename one")
    raise InputError(
        f"{source}:1: no header row names the columns latitude and longitude, in degrees; "
        "add one, since maps differ on which comes first"
    )


def _angle(text: str, read: Callable[..., float], low: float, high: float) -> float:
    if not text:
        raise ValueError(f"it has no {read.__name__}; fill or delete it")
    if not low <= (value := read(text.replace(",", "."), bare=True)) <= high:
        raise ValueError(
            f"{quoted(text)} is no {read.__name__}; give {low} to {high} degrees, and check that "
            "the columns are not swapped"
        )
    return value
