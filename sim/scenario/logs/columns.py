"""What a log's columns are called."""

import re
from collections.abc import Sequence
from typing import NamedTuple

UNITS = {
    "s": "s|secs?|seconds",
    "ms": "ms|msec|millis|milliseconds",
    "us": "us|[µμ]s|usec|micros|microseconds",
    "ns": "ns|nanos|nanoseconds",
    "min": "min|minutes",
    "h": "h|hours",
    "d": "days",
}
_UNIT = "|".join(f"(?P<{unit}>{spellings})" for unit, spellings in UNITS.items())
_TIMES = (
    r"(?:arrival)?(?:time|timestamp|datetime|t|seconds)",
    r"(?:received|published|created|recorded|logged)(?:at|on|time)?|ts|tmst|epoch|elapsed|uptime"
    r"|(?:unix|epoch|utc|local|gmt|gps|rx|gw|ns|event|recv|receive|reception|absolute|relative|system)"
    r"(?:date)?time(?:stamp)?|time(?:epoch|relative|ofday|received)|date(?:and)?time(?:stamp)?|unix"
    r"|(?=millis$|micros$)",
)
_TERMINALS = (
    r"(?:terminal|device|node)(?:id|name)?",
    r"(?:end)?(?:dev|device|node|mote)(?:eui|id|name)|eui|eui64",
    r"(?:sensor|meter|mote|tag|station|ue|client|sender|transmitter|logger|terminal|device|node)"
    r"(?:id|name|no|nr|number|serial)?|source|src|(?:source|src)(?:addr|address|id|ip|node)"
    r"|imei|imsi|mmsi|mac|macaddress|serialnumber",
    r"(?:dev|device|node)addr(?:ess)?",
)
DATE, COUNTER, GATEWAY = (
    r"date(?:utc)?|day",
    r"fcnt(?:up)?|frame(?:counter|count)",
    r"(?:gateway|gw|gtw)(?!.*(?:time|count|cnt)).*",
)
USUAL = {
    "time": "time, timestamp, date, received_at or frame.time_epoch",
    "terminal": "terminal, device, node, sensor, dev_eui or source",
}


class Hints(NamedTuple):
    """The keys that settle what cannot be guessed."""

    time_column: str | None = None
    terminal_column: str | None = None
    time_unit: str | None = None
    time_format: str | None = None


class Column(NamedTuple):
    rank: int
    """0 for the plainest names, which win over the others."""
    at: int
    unit: str | None = None


def squashed(title: str) -> str:
    """Return the letters and digits, so that case and spacing do not count."""
    return "".join(re.findall(r"[^\W_]", title.lower()))


def _spellings(title: str) -> list[tuple[int, str]]:
    """Of a flattened `deviceInfo.devEui`, the last part counts too, but less."""
    own = [(0, squashed(title))]
    if "." in title.strip(". ") and not re.search(r"gateway|profile|application", title.lower()):
        own.append((1, squashed(title.rpartition(".")[2])))
    return own


def _ranked(header: Sequence[str], patterns: Sequence[str], suffix: str = "") -> list[Column]:
    found: dict[int, Column] = {}
    for rank, pattern in enumerate(patterns):
        for at, title in enumerate(header):
            for least, word in _spellings(title):
                if match := word and re.fullmatch(f"(?:{pattern}){suffix}", word):
                    units = (unit for unit, given in match.groupdict().items() if given)
                    found.setdefault(at, Column(max(rank, least), at, next(units, None)))
    return sorted(found.values(), key=lambda column: column[:2])


def times(header: Sequence[str]) -> list[Column]:
    found = _ranked(header, _TIMES, f"(?:utc|gmt|local|iso|(?:in)?(?:{_UNIT}))?")
    short = [at for at, title in enumerate(header) if title.lower() == "ts"]  # and no t in seconds
    return sorted((Column(1, c.at) if c.at in short else c for c in found), key=lambda c: c[:2])


def terminals(header: Sequence[str]) -> list[Column]:
    return _ranked(header, _TERMINALS)


def named(header: Sequence[str], pattern: str) -> int | None:
    return next((column.at for column in _ranked(header, [pattern])), None)


def terminal_name(cell: str) -> str:
    """A spreadsheet or a data frame writes terminal 101 as `101.0`."""
    match = re.fullmatch(r"([0-9]+)[.,]0+", cell)
    return match[1] if match else cell
