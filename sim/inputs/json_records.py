"""Tables as JSON: a list of objects, or one after another. They are decoded one at a time."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import ijson
import numpy as np

from sim.errors import InputError
from sim.inputs.table import HEAD_ROWS, Header, IsData, Table, TableFile
from sim.notes import info

JSON_START = re.compile(r'(?:\s|(?:#|//)[^\r\n]*)*+(?=(\[\s*)?\{\s*")')
MOST_FIELDS, MOST_DEPTH = 2000, 32
"""An uplink of The Things Stack has about 100 fields, which nest 6 deep."""
_LISTS = "|features|results?|records|items|rows|uplinks|messages|events"
"""Where the records lie: at the top, or under a key of GeoJSON or of a web service's answer."""


class JsonRecords(TableFile):
    """A column is the path to a value, such as `deviceInfo.devEui`. Of a list, the first counts."""

    def headers(self) -> list[Header]:
        self._data = JSON_START.sub("", self.text, 1).replace(": NaN", ": null").encode()
        if _depth(self._data) > MOST_DEPTH:  # ijson's memory grows with its square
            raise InputError(f"{self.source}: it nests deeper than the limit of {MOST_DEPTH}")
        head = list(itertools.islice(self.records(), HEAD_ROWS))
        self._has_uplinks = any(map(_is_uplink, head))
        head = list(filter(_is_uplink, head)) or head
        self._paths = list(dict.fromkeys(path for each in head for path in _leaves(each)))
        if len(self._paths) > MOST_FIELDS:
            raise InputError(f"{self.source}: its fields pass the limit of {MOST_FIELDS:,}")
        return [Header(1, "", [".".join(path) for path in self._paths])]

    def _rows(self, table: Table, is_data: IsData) -> Iterator[tuple[int, list[str]]]:
        for number, record in enumerate(self.records(), 1):
            if not self._has_uplinks or _is_uplink(record):
                yield number, [_cell(record, self._paths[at]) for at in table.cells]
        if others := number - len(table.lines):
            table.notes.append(info("other_events", f"Left out as no uplinks: {others:,} events."))

    def records(self) -> Iterator[Any]:
        try:
            events = itertools.islice(ijson.parse(self._data, multiple_values=True), MOST_FIELDS)
            lists = (key for key, event, _ in events if event == "start_array")
            place = next((f"{key}.item" for key in lists if re.fullmatch(_LISTS, key, re.I)), "")
            yield from ijson.items(self._data, place.lstrip("."), multiple_values=True)
        except (ijson.JSONError, ValueError, ArithmeticError) as error:
            fault = " ".join(str(error).split()).partition(" (right here)")[0]
            raise InputError(f"{self.source}: this JSON cannot be read ({fault})") from None


def _depth(data: bytes) -> int:
    """Count the brackets that are open at once, outside texts. Only [ and { have the bit 2."""
    marks = re.sub(rb"\\.", b"", data).translate(None, bytes({*range(256)} - {*b'"[]{}'}))
    brackets = np.frombuffer(re.sub(b'"[^"]*"', b"", marks.replace(b'""', b"")), np.int8)
    return int(((brackets & 2) - 1).cumsum(dtype=np.int32).max(initial=0))


def _leaves(value: Any, path: tuple[str, ...] = ()) -> list[tuple[str, ...]]:
    if isinstance(value := _first_object(value), dict):
        return [leaf for key, child in value.items() for leaf in _leaves(child, (*path, key))]
    return [] if value is None else [path]


def _is_uplink(record: Any) -> bool:
    """The Things Stack's and ChirpStack's have a key that their joins and downlinks lack."""
    parts = [record, *record.values()] if isinstance(record, dict) else []
    return any(isinstance(p, dict) and p.keys() & {"uplink_message", "rxInfo"} for p in parts)


def _first_object(value: Any) -> Any:
    return value[0] if isinstance(value, list) and value and isinstance(value[0], dict) else value


def _cell(value: Any, path: tuple[str, ...]) -> str:
    """A list has spaces between its values, and a list of lists has commas too."""
    for key in path:
        value = value.get(key) if isinstance(value := _first_object(value), dict) else None
    if isinstance(value, list):
        lists = value if all(isinstance(each, list) for each in value) else [value]
        return ",".join(" ".join(map(str, each)) for each in lists)
    return "" if value is None else str(value).strip()
