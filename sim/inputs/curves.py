"""A curve of word errors, as people type it and as simulators and spreadsheets export it."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phy.arrays import Floats
from sim import quantities
from sim.errors import InputError, quoted
from sim.inputs.delimited import COMMENT, is_number
from sim.inputs.files import open_table, text_of
from sim.inputs.table import Header, TableFile
from sim.notes import Note

AXES = ("esn0_db", "ebn0_db")
MOST_ROWS = 100_000
_MOST_RISE = 2.0
"""Sampling noise can lift a point above an earlier one, but not by a greater factor."""
_KINDS = re.compile(
    r"\b(?P<esn0_db>e ?s ?(over )?n ?[0o])|\b(?P<ebn0_db>e ?b ?(over )?n ?[0o])"
    r"|(?P<level>si?nr|\bc ?n ?r?\b|\bdb\b|\blevel|\bpower|\bsignal)"
    r"|(?P<words>bler|\b(c?wer|fer|plr)\b|\bper\b(?! (bit|sym|info))"
    r"|(frame|block|word|packet|burst) ?(err(or)?|loss) ?(rat|prob))"
    r"|(?P<bits>\b[bs]er\b|\b(bit|symbol) ?err)"
)
"""What a column holds. Of several such words in a title, the first counts, or else an axis."""
_LEVELS, _ERRORS = {*AXES, "level"}, {"words", "bits"}
_NO_CURVE = "this is no falling curve; give two or more rows of a level in dB and a word error rate"
_REMARK = re.compile(r"(?m)^([ \t]*[-+−.\d][^#\n]*)#(?!N/A|[A-Z/0]+[!?]).*")


class CurvePoints(NamedTuple):
    axis: str | None  # that which the header names
    levels_db: Floats
    errors: Floats
    reading: str  # the columns, in words
    notes: list[Note]


@functools.lru_cache(8)
def parse_curve(data: bytes, source: str, axis: str | None = None) -> CurvePoints:
    """`axis` chooses between the columns of a file that has both."""
    header, above = _header(file := open_table(_tidied(text_of(data, source)), source))
    try:
        level, rate, named = _columns(header, above, axis)
    except ValueError as error:
        raise InputError(f"{source}:{header.line}: {error}") from None
    # With no header, one number makes a row data, and a third may be the rest of a decimal.
    wanted, some = ([level, rate], all) if any(header.titles) else ([level, rate, rate + 1], any)
    table = file.read(header, wanted, lambda row: some(map(is_number, row[:2])), MOST_ROWS)
    points = table.parsed(functools.partial(_point, in_percent="%" in header.titles[rate]))
    errors, least, last = dict[float, float](), 1.0, 1.0
    for (level_db, chance), line in sorted(zip(points, table.lines, strict=True)):
        if level_db in errors and chance != last:
            raise table.error(line, f"{level_db:g} dB stands in another row too; keep one")
        if chance > _MOST_RISE * least:
            fault = f"the word errors rise from {least:g} to {chance:g} as the level does"
            raise table.error(line, f"{fault}; mend or delete one of those rows")
        errors[level_db] = least = min(least, last := chance)
    if least == max(errors.values()):
        raise InputError(f"{source}: {_NO_CURVE}")
    read = f"levels from {header.name(level)}, and word errors from {header.name(rate)}"
    return CurvePoints(named, np.array([*errors]), np.array([*errors.values()]), read, table.notes)


def _tidied(text: str) -> str:
    """Drop remarks at the ends of rows, and give rows of two numbers one tab between them."""
    text = _REMARK.sub(r"\1", "\n".join(text.splitlines()))
    tabbed = re.sub(r"(?m)\t[ \t]*|(?<=\d) +(?=[.\d]+([eE][-+]?\d+)?$)", "\t", text)
    return tabbed if "\t" in text and not re.search(r"\S *\t[^\t\n]+\t\S", tabbed) else text


def _kinds(text: str) -> list[str]:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", text))  # camelCase
    return [str(match.lastgroup) for match in _KINDS.finditer(" ".join(words).lower())]


def _kind(title: str) -> str:
    first, *later = _kinds(re.sub(r"(?i).* vs\b.*", "", title)) or [""]  # "FER vs SNR" is a caption
    return next((kind for kind in later if kind in AXES and first == "level"), first)


def _header(file: TableFile) -> tuple[Header, list[str]]:
    """Return the line that best names the columns, and all lines above the numbers."""
    if not (lines := sorted(file.headers(), key=lambda header: header.line)):
        raise InputError(f"{file.source}: {_NO_CURVE}")
    named = next((header.line for header in lines if _score(header) == 2), 0)
    rows = (h for h in lines if h.line > named and not h.is_comment)
    first = next((h for h in rows if sum(map(is_number, h.titles)) > 1), lines[-1])
    above = [h for h in lines if h.line < first.line]
    # Neither a title nor a comment counts above a plain header, which may have units below it.
    plain = [h.line for h in above if not h.is_comment and h.delimiter == first.delimiter]
    near = [h for h in reversed(above) if h.line >= max(plain, default=0) - 1]
    best = max([*near, first], key=_score)
    return best if _score(best) else first.untitled(), file.text.split("\n")[: first.line - 1]


def _score(header: Header) -> int:
    """Count whether it names a level, and errors. Prose must have a word for each column."""
    kinds, row = [_kind(title) for title in header.titles if not is_number(title)], header.next_row
    count = len({kind in _LEVELS for kind in kinds if kind})
    if header.is_comment or header.delimiter == " ":
        count = count if len(kinds) == len(row) and (count == 2 or kinds[:1] != ["words"]) else 0
    return count if not header.delimiter or any(map(is_number, row)) else 0


def _columns(header: Header, above: list[str], axis: str | None) -> tuple[int, int, str | None]:
    """Return that of the level, that of the word errors, and the axis if the file names it."""
    titles, kinds = header.titles, list(map(_kind, header.titles))
    named, axes, levels, rates = (
        [at for at, kind in enumerate(kinds) if kind in wanted]
        for wanted in ([axis], AXES, ["level"], ["words"])
    )
    if ({*kinds} & _ERRORS or {*_kinds(" ".join(above))} & _ERRORS) == {"bits"}:
        raise ValueError("the header says that these are bit errors; give word errors")
    levels = named or axes or levels
    rates = [at for at in rates if len(titles[at]) <= len("BLER")] or rates  # and not "FER low"
    numbers = [at for at, cell in enumerate(header.next_row) if is_number(cell)]
    if len(numbers) < 3 and header.delimiter:  # of two columns, either may go unnamed
        pair = numbers if numbers[1:] else [0, 1]
        levels = levels[:1] or [at for at in pair if at not in rates][:1]
        rates = rates or [at for at in pair if at not in levels][-1:]
    if len({kinds[at] for at in levels}) > 1:
        raise ValueError("it has both Es/N0 and Eb/N0; choose one with axis: esn0_db or ebn0_db")
    if len(levels) != 1 or len(rates) != 1 or re.search(r"(?i)\blin(ear)?\b", titles[levels[0]]):
        found = header.listed() if any(titles) else f"{len(numbers)} numbers and no header"
        fix = "give one column of levels in dB and one of word errors, titled such as Eb/N0 and FER"
        raise ValueError(f"it has {found}; {fix}")
    caption = [line for line in above if line.strip() and not COMMENT.match(line)][-1:]
    said = [kinds[levels[0]]] if any(titles) else _kinds(" ".join(caption))
    return levels[0], rates[0], next((kind for kind in said if kind in AXES), None)


def _point(cells: Sequence[str], in_percent: bool) -> tuple[float, float]:
    level, rate, *rest = (cell.replace(",", ".") for cell in cells)
    if not level or not rate or any(map(is_number, rest)):
        raise ValueError("it is not two cells; give a level in dB and a word error rate")
    chance = quantities.number(rate) / (100 if in_percent and "%" not in rate else 1)
    if not 0 <= chance <= 1:
        fix = "give the level first, and then a share from 0 to 1"
        raise ValueError(f"{quoted(cells[1])} is no word error rate; {fix}")
    if abs(level_db := quantities.decibels(level)) > 100:
        raise ValueError(f"{quoted(cells[0])} is out of range; give a level from -100 to 100 dB")
    return level_db, chance
