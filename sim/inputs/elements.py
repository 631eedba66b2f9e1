"""Satellites from their orbital elements, as TLE or OMM."""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sim.errors import InputError, quoted
from sim.inputs.delimited import commented_rows
from sim.inputs.files import text_of
from sim.inputs.omm import check_ephemeris_type, read_omm
from sim.notes import Note, info
from sim.sky.satellites import ElementSet, History

MOST_SATELLITES = 1000
_IS_LINE = re.compile(r"\W*[12]\s(.{0,40}\.\d{4}){2}|[12] +[A-Z]?[0-9]+[A-Z]? .{20}")
_ANGLE, _POWER = r" (?= *[0-9]*\.[0-9]+ )[ 0-9.]{7}[0-9]", r" [-+ ][ 0-9]{5}[-+ ][0-9]"
_LINES = {
    "1": rf"1 .{{6}} .{{8}} [ 0-9]{{5}}\.[0-9]{{8}} [-+ 0]\.[0-9]{{8}}{_POWER * 2}( .{{0,7}})?",
    "2": rf"2 .{{5}}{_ANGLE * 2} [ 0-9]{{7}}{_ANGLE * 2} [ 0-9]{{2}}\.[0-9]{{8}}.{{0,6}}",
}
"""Each field in its columns. sgp4's quick reader does not check that, and would misread a shift."""
_STAND_INS = ("", "99999")
"""The catalogue numbers of satellites that have none yet."""
_APART_KM, _DRIFT_KM_DAY = 20, 300
"""Two sets of one satellite agree within this, even with a manoeuvre between their epochs."""
_STRAYS = 0.25
"""A history may have this share of sets that disagree with the one before."""


class Fleet(NamedTuple):
    satellites: tuple[History, ...]
    notes: list[Note]


@functools.lru_cache(8)
def parse_elements(data: bytes, source: str) -> Fleet:
    text, notes = text_of(data, source).replace("\u00a0", " "), list[Note]()
    by_number: dict[str, list[ElementSet]] = {}
    try:
        sets = read_omm(text, source, notes) if re.search("(?i)mean[_ ]?motion", text) else []
        for each in sets or _tles(text, notes):
            if fault := each.fault():
                raise ValueError(f"{each.name} {fault}; remove it from the file")
            by_number.setdefault(each.number.lstrip("0"), []).append(each)
        apart = {key: _told_apart(own, key in _STAND_INS) for key, own in by_number.items()}
        if not (satellites := tuple(itertools.chain(*apart.values()))):
            raise ValueError(f"it holds no satellite, but {quoted(text.strip())}; give TLE or OMM")
        if (count := len(satellites)) > MOST_SATELLITES:
            raise ValueError(f"{count:,} satellites pass the limit of {MOST_SATELLITES:,}")
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{source}: {error}") from None
    for number in (number for number, own in apart.items() if number and own[1:]):
        text = f"{len(apart[number])} satellites share the number {number}, and each is kept."
        notes.append(info("shared_catalogue_number", text))
    return Fleet(satellites, notes)


def _told_apart(sets: list[ElementSet], is_stand_in: bool) -> list[History]:
    """Return the satellites of one catalogue number. A real one may be renamed in its history."""
    sets, titles = sorted(sets, key=lambda each: each.epoch), {each.title for each in sets}
    clashes = []
    for old, new in itertools.pairwise(sets):
        days = (new.epoch - old.epoch).total_seconds() / 86_400
        may_differ = is_stand_in or old.title != new.title or not days
        clashes.append(may_differ and old.km_from(new) > _APART_KM + _DRIFT_KM_DAY * days)
    is_history = sum(clashes) <= _STRAYS * len(clashes)
    if len(titles) > 1 and (is_stand_in or not is_history):
        named = ([each for each in sets if each.title == title] for title in sorted(titles))
        return [history for own in named for history in _told_apart(own, is_stand_in)]
    if not is_history and not all(clashes):
        raise ValueError(f"{sets[0].name} is several satellites; give each its own name or number")
    return [tuple(sets)] if is_history else [(each,) for each in sets]


def _tles(text: str, notes: list[Note]) -> Iterator[ElementSet]:
    from sgp4.api import Satrec

    lines = [(at, line.strip()) for at, line in enumerate(text.splitlines(), 1) if line.strip()]
    notes += commented_rows([at for at, line in lines if line[0] == "#" and _IS_LINE.match(line)])
    if short := [at for at, line in lines if len(line) < 69 and _IS_LINE.match(line)]:
        notes.append(info("no_checksum", f"Line {short[0]} has no checksum to show a wrong digit."))
    rows, title = iter(line for line in lines if not line[1].startswith("#")), ""
    for at, line in rows:
        if not _IS_LINE.match(line):
            title = line.removeprefix("0 ")
            continue
        found = ElementSet(title, line[2:7].strip(), None)
        second_at, second = next(rows, (at, ""))
        _check_line(line, at, found.name)
        if line[0] != "1" or not second.startswith("2 "):
            raise ValueError(f"line {at}: {found.name} has only one of its two lines; mend it")
        _check_line(second, second_at, found.name)
        if line[2:7] != second[2:7]:
            raise ValueError(f"line {second_at}: {found.name} has the second line of another")
        check_ephemeris_type(line[62:63], found.name)
        yield found._replace(elements=Satrec.twoline2rv(line[:69], second[:69]))
        title = ""


def _check_line(line: str, at: int, name: str) -> None:
    from sgp4.io import compute_checksum

    where, fix = f"line {at}, of {name},", "copy it again, with all its spaces"
    if not re.fullmatch(_LINES.get(line[0], ""), line[:70].rstrip()) or not line.isascii():
        raise ValueError(f"{where} has {len(line)} characters, in the wrong columns; {fix}")
    if (last := line[68:69]) not in ("", total := str(compute_checksum(line))):
        raise ValueError(f"{where} has a bad checksum: it ends in {last}, not {total}; {fix}")
