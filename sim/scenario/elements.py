"""Reading satellites from TLE, or from OMM as CSV, JSON, XML or KVN."""

import csv
import functools
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from xml.etree import ElementTree

from phy.text import decode_text
from sim.errors import InputError
from sim.scenario import limits, link_units
from sim.scenario.errors import quoted
from sim.sky.satellites import Satellite

_ANGLE, _POWER, _DECIMALS = r" [ 0-9]{3}\.[0-9]{4}", r" [-+ ][ 0-9]{5}[-+ ][0-9]", r"\.[0-9]{8}"
_LINES = {
    "1": rf"1 .{{6}} .{{8}} [ 0-9]{{5}}{_DECIMALS} [-+ 0]{_DECIMALS}{_POWER * 2} .{{7}}",
    "2": rf"2 .{{5}}{_ANGLE * 2} [ 0-9]{{7}}{_ANGLE * 2} [ 0-9]{{2}}{_DECIMALS}.{{6}}",
}
_RANGES = {
    "MEAN_MOTION": (0.01, 18),
    "ECCENTRICITY": (0, 0.999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-100, 100),
}
_UNUSED = dict.fromkeys(
    ("NORAD_CAT_ID", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH"), "0"
) | {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": "", "MEAN_MOTION_DOT": "0", "MEAN_MOTION_DDOT": "0"}
"""Fields that sgp4 asks for, and that do not move a satellite."""
_IS_OMM = re.compile("mean[_ ]motion", re.IGNORECASE)
_Entry = tuple[str, Satellite]
"""With what tells it from others: its catalogue number, or else its name."""


@functools.lru_cache(8)
def parse_elements(data: bytes, source: str) -> tuple[tuple[Satellite, ...], ...]:
    """Return, for each satellite, all its sets of elements."""
    found: dict[str, list[Satellite]] = {}
    try:
        text = decode_text(data).replace("\u00a0", " ")
        records = _records(text)
        for identity, satellite in _tles(text) if records is None else map(_from_omm, records):
            found.setdefault(identity, []).append(_checked(satellite))
        if not found:
            raise ValueError(
                f"it holds no satellite, but {quoted(text.strip())}; give a TLE or OMM file"
            )
        if len(found) > limits.SATELLITES:
            raise ValueError(
                f"{len(found):,} satellites are above the limit of {limits.SATELLITES:,}; "
                "keep those of your service"
            )
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    return tuple(map(tuple, found.values()))


def _title(text: str) -> str:
    return "".join(filter(str.isprintable, text[:60]))


def _checked(satellite: Satellite) -> Satellite:
    if satellite.elements.error or not satellite.perigee_km > 0:
        raise ValueError(
            f"the orbit of {satellite.name} has decayed, or is none: it meets the ground; "
            "remove it from the file"
        )
    return satellite


def _tles(text: str) -> Iterator[_Entry]:
    from sgp4.api import Satrec

    lines = [(at, line.strip()) for at, line in enumerate(text.splitlines(), 1) if line.strip()]
    rows, title = iter(line for line in lines if not line[1].startswith("#")), ""
    for at, line in rows:
        if not re.match(r"[12] +[A-Z]?[0-9]+[A-Z]? .{20}", line):
            title = _title(line.removeprefix("0 "))
            continue
        number = line.split()[1].rstrip("UCS")
        name = f"{title} ({number})" if title else f"satellite {number}"
        second_at, second = next(rows, (at, ""))
        if line[0] != "1" or not second.startswith("2 "):
            raise ValueError(f"line {at}: {name} has only one of its two lines; copy it again")
        _check_line(line, at, name)
        _check_line(second, second_at, name)
        if line[2:7] != second[2:7]:
            raise ValueError(f"line {second_at}: {name} has the second line of another; mend it")
        yield number.lstrip("0"), Satellite(name, Satrec.twoline2rv(line, second))
        title = ""


def _check_line(line: str, at: int, name: str) -> None:
    from sgp4.io import compute_checksum

    fault = ""
    if len(line) != 69 or not line.isascii():
        fault = f"has {len(line)} characters, where a TLE's line has 69 plain ones"
    elif line[68] != str(compute_checksum(line)):
        fault = (
            f"has a bad checksum: it ends in {line[68]}, but adds up to {compute_checksum(line)}"
        )
    elif not re.fullmatch(_LINES[line[0]], line):
        fault = "has its numbers in the wrong columns"
    if fault:
        raise ValueError(f"line {at}, of {name}, {fault}; copy it again, with all its spaces")


def _records(text: str) -> Iterable[Mapping[str, object]] | None:
    """Return the fields of each OMM, or None if the text is not OMM."""
    body = re.sub(r"(?m)^[ \t]*(#|//)[ \t].*", "", text).strip()
    if not _IS_OMM.search(body):
        return None
    try:
        if body[0] in "[{":
            found = json.loads(body)
            return [dict(each) for each in (found if isinstance(found, list) else [found])]
        if body[0] == "<":
            return _xml(body)
        if re.search(r"(?m)^\s*MEAN_MOTION\s*=", body):
            return _kvn(body)
        return _csv(body)
    except (ValueError, TypeError, RecursionError, ElementTree.ParseError, csv.Error) as error:
        raise ValueError(f"this OMM cannot be read ({error}); download it again") from None


def _xml(text: str) -> list[dict[str, str]]:
    if "<!DOCTYPE" in text.upper():
        raise ValueError("it has a DOCTYPE")
    root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text))
    return [
        {leaf.tag.rpartition("}")[2]: leaf.text or "" for leaf in segment.iter()}
        for segment in root.findall(".//{*}segment")
    ]


def _kvn(text: str) -> list[dict[str, str]]:
    records: list[dict[str, str]] = [{}]
    for key, value in re.findall(
        r"(?m)^[ \t]*(\w+)[ \t]*=([^\r\n]*)", "\n".join(text.splitlines())
    ):
        if key in records[-1]:
            records.append({})
        records[-1][key] = re.sub(r"\s\[[^]]*\]\s*$", "", value)
    return records


def _csv(text: str) -> list[dict[str, str]]:
    lines = [line for line in io.StringIO(text, newline="") if not line.startswith("#")]
    top = next((at for at, line in enumerate(lines) if _IS_OMM.search(line)), 0)
    delimiter = max(",;\t|", key=lines[top].count)
    header, *rows = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    rows = [row for row in rows if "".join(row).strip() and row != header]
    if ragged := [row for row in rows if any(row[len(header) :])]:
        raise ValueError(f"the row of {quoted(ragged[0][0])} has more cells than the header")
    return [dict(zip(header, row, strict=False)) for row in rows]


def _from_omm(record: Mapping[str, object]) -> _Entry:
    from sgp4 import omm
    from sgp4.api import Satrec

    given = {
        str(k).strip().upper().replace(" ", "_"): str(v).strip()
        for k, v in record.items()
        if v is not None
    }
    title, number = _title(given.get("OBJECT_NAME", "")), _title(given.get("NORAD_CAT_ID", ""))
    name = f"{title} ({number})" if title and number else title or f"satellite {number}".strip()
    for key, taken in ("MEAN_ELEMENT_THEORY", ("SGP4", "SGP/SGP4")), ("TIME_SYSTEM", ("UTC",)):
        if (given.get(key) or taken[0]).upper() not in taken:
            raise ValueError(f"{key} of {name} is {quoted(given[key])}; give it for {taken[0]}")
    fields = dict(_UNUSED)
    for key in "EPOCH", *_RANGES:
        try:
            fields[key] = _field(key, given.get(key, ""))
        except ValueError as error:
            raise ValueError(f"{key} of {name}: {error}") from None
    elements = Satrec()
    omm.initialize(elements, fields)
    return number.lstrip("0") or title or repr(fields), Satellite(name, elements)


def _field(key: str, text: str) -> str:
    """Return it as sgp4 reads it."""
    if not text:
        raise ValueError("it is missing; download the file again")
    if key == "EPOCH":
        return f"{link_units.moment(text):%Y-%m-%dT%H:%M:%S.%f}"
    low, high = _RANGES[key]
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise ValueError(f"{quoted(text)} is no number from {low} to {high}; mend it")
    return repr(value)
