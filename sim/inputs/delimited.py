"""Tables as text: the rows between titles, comments and repeated headers."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator

from sim.inputs.columns import squashed
from sim.inputs.table import HEAD_ROWS, Header, IsData, Table, TableFile
from sim.notes import Note, info, warning

COMMENT = re.compile(r"^\s*(?!#N/?[AV]\b|#[A-ZÄÖÜ/0]+[!?]|[#%]+\s*[,;|]|#{3,}\t)(?:[#%]+|//)\s*")
"""And not a spreadsheet's error or overflow, nor the title of a column of row numbers."""
_NUMBER = re.compile(r"(?i)[-+−–(]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?[-)]?\s*(?:dB|%)?")
_RULER = re.compile(r"(?=.*(---|===))[-=+:|,;\s]*|```\w*\s*")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|db|[-%°]|deg(rees)?(_north|_east)?|[mµun]?s|sec(onds)?|utc")
_WORD = re.compile(r"\S+(?:\s+(?:\([^\d)]*\)|\[[^\d\]]*\]|dB|%)(?!\S))?")  # with any unit after it
_DECIMAL_COMMA = re.compile(r"(?<!\S)[-+−]?\d+,\d+(?:[eE][-+]?\d+)?(?!\S)")
_LONGEST_HEADER = 100_000


class Delimited(TableFile):
    def headers(self) -> list[Header]:
        """Those parted by spaces come last, since any title can be split so."""
        lines = itertools.islice(io.StringIO(self.text, newline=""), HEAD_ROWS)
        head, found = [line[:_LONGEST_HEADER] for line in lines], []
        for at, line in enumerate(head, 1):
            for mark in _delimiters(bare := COMMENT.sub("", line)):
                if sum(map(bool, titles := _split(bare, mark))) > 1:
                    found.append(Header(at, mark, titles, (), bare != line))
        found.sort(key=lambda header: header.delimiter == " ")
        return [_placed(header, head[header.line :]) for header in found]

    def _rows(self, table: Table, is_data: IsData) -> Iterator[tuple[int, list[str]]]:
        header, delimiter, places = table.header, table.header.delimiter, list(table.cells)
        titled, width = any(header.titles), max(_width(header.titles), max(places) + 1)
        names = [squashed(header.titles[at]) for at in places if titled]
        telltale, titles, kept, left_out = header.titles[places[0]].lower(), set(), [], []

        def picked(cells: list[str]) -> list[str]:
            return [cells[at] if at < len(cells) else "" for at in places]

        for number, line, cells in self._records(table):
            comment = COMMENT.match(line)
            if titled and number > header.line and (comment or telltale in line.lower()):
                own = list(map(squashed, _split(COMMENT.sub("", line), delimiter)))
                if set(names) <= set(own):  # a logger that restarts may reorder its columns
                    places = places if picked(own) == names else list(map(own.index, names))
                    width = _width(own)
                    continue
            if (titled and number == header.line) or line.strip() in titles:
                titles.add(line.strip())
            elif comment and not (re.match(r"#[^\s#]", cells[0]) and is_data(picked(cells))):
                if is_data(picked(_split(COMMENT.sub("", line), delimiter))):
                    left_out.append(number)
            elif number < header.line and (titled or not is_data(picked(cells))):
                marks = [delimiter] if titled else _delimiters(line)
                if any(is_data(picked(_split(line, mark))) for mark in marks):
                    raise table.error(number, "it stands above the table, as data; move or mend it")
                titles.add(line.strip())
            elif titled and any(cells[width:]):
                fix = f"quote any value with a {delimiter!r} in it, or write decimals with a point"
                raise table.error(number, f"it has more cells than the header; {fix}")
            elif table.lines or not _are_units(cells):
                kept += [number] if comment else []
                yield number, picked(cells)
        if kept:
            text = f"Rows with no space after # are data: {len(kept):,}, from line {kept[0]}."
            table.notes.append(info("hash_rows_read", text))
        table.notes.extend(commented_rows(left_out))

    def _records(self, table: Table) -> Iterator[tuple[int, str, list[str]]]:
        """Yield each row's number, first line and cells. Only below the header do quotes run on."""
        mark, lines = table.header.delimiter, enumerate(io.StringIO(self.text, newline=""), 1)
        for number, line in lines:
            cells = _split(line, mark)
            if line.count('"') % 2 and number >= table.header.line and not COMMENT.match(line):
                more = itertools.chain([line], (later for _, later in lines))
                reader = csv.reader(more, delimiter=mark, skipinitialspace=True, strict=True)
                try:
                    cells = [cell.strip() for cell in next(reader)]
                except csv.Error as error:
                    raise table.error(number, f"it is not CSV ({error}); mend its quotes") from None
            if any(cells) and not _RULER.fullmatch(line):
                yield number, line, cells


def commented_rows(lines: list[int]) -> Iterator[Note]:
    if lines:
        text = f"Comments that look like data are left out: {len(lines):,}, from line {lines[0]}"
        yield warning("commented_rows", text)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _placed(header: Header, below: list[str]) -> Header:
    """Return a header with the units that stand under it, and with the delimiter of its rows."""
    titles, mark = header.titles, header.delimiter
    if below and _are_units(units := _split(COMMENT.sub("", below[0]), mark)):
        pairs = itertools.zip_longest(titles, units[: len(titles)], fillvalue="")
        titles = [f"{title} {unit}" if _UNIT.fullmatch(unit) else title for title, unit in pairs]
    rows = (line for line in below if re.search(r"\w", line) and not COMMENT.match(line))
    row = next((line for line in rows if not _are_units(_split(line, mark))), "")
    fits = mark in row if mark != " " else not re.search("[,;|]", _DECIMAL_COMMA.sub("", row))
    if not fits and len(_split(row, own := _delimiters(row)[0])) == len(titles):
        mark = own  # numpy.savetxt writes its header as it was typed, whatever parts the rows
    return header._replace(delimiter=mark, titles=titles, next_row=_split(row, mark))


def _delimiters(line: str) -> list[str]:
    """Return what may part a line's cells. That which gives the most numbers comes first."""
    marks = [mark for mark in ";\t|," if mark in line]
    spaced = re.search(r"(?<!\S)[-+−]?[\d.,]*\d +\S", line)  # as in 17 3 22,85
    if not marks or (spaced and marks == [","] and "," not in _DECIMAL_COMMA.sub("", line)):
        return [" "]
    return sorted(marks, key=lambda mark: -sum(map(is_number, _split(line, mark))))


def _split(line: str, mark: str) -> list[str]:
    cells = _WORD.findall(line) if mark == " " else line.split(mark)
    if '"' in line:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([line.strip(" \r\n")], delimiter=mark, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _are_units(cells: list[str]) -> bool:
    return any(map(_UNIT.fullmatch, cells)) and not re.search(r"\d", "".join(cells))


def _width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
