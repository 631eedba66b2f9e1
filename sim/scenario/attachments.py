"""Values that name a file. They carry its contents, so a point runs the same on any worker."""

import functools
import re
from dataclasses import dataclass, field

import phy
from phy.alist import parse_alist
from phy.wimax import WIMAX_LENGTHS, WIMAX_RATES
from sim.scenario import limits
from sim.scenario.arrivals_csv import Arrivals, parse_arrivals
from sim.scenario.errors import quoted
from sim.scenario.files import read_bytes
from sim.scenario.section import Reading
from sim.scenario.tree import Node


@dataclass(frozen=True)
class Attachment:
    path: str
    data: bytes = field(repr=False)

    @property
    def code(self) -> phy.Code:
        return _alist(self.data)

    @property
    def arrivals(self) -> Arrivals:
        return parse_arrivals(self.data, self.path)


@dataclass(frozen=True)
class CodeChoice:
    """A WiMAX code, or a user's alist."""

    length: int = 576
    rate: str = "1/2"
    file: Attachment | None = None

    def load(self) -> phy.Code:
        return self.file.code if self.file else phy.wimax(self.length, self.rate)

    def as_typed(self) -> str | dict[str, str]:
        return {"file": self.file.path} if self.file else f"wimax-{self.length}-{self.rate}"


_alist = functools.lru_cache(8)(parse_alist)


def _attach(node: Node, limit: int, reading: Reading) -> Attachment:
    path = node.file(node.text())
    try:
        return reading.once((path, limit), lambda: Attachment(path, read_bytes(path, limit)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_traffic_file(node: Node, reading: Reading) -> Attachment:
    file = _attach(node, limits.CSV_BYTES, reading)
    reading.once((file.path, "arrivals"), lambda: file.arrivals)
    return file


def read_code(node: Node, reading: Reading) -> CodeChoice:
    if isinstance(node.value, dict):
        entries = node.entries()
        source = entries.pop("file", None)
        for child in entries.values():
            reading.reject_key(child, ["file"])
        if not source:
            raise ValueError("names no file; write {file: my.alist}")
        file = _attach(source, limits.ALIST_BYTES, reading)
        try:
            reading.once((file.path, "code"), lambda: file.code)
        except phy.AlistError as error:
            raise ValueError(f"{file.path}:{error.line}: {error.cause}") from None
        return CodeChoice(file=file)
    text = node.text()
    match = re.fullmatch(
        r"wimax[-_ ]([0-9]{1,9})[-_ ]([0-9]/[0-9])[-_ ]?([ab]?)", text.strip().lower()
    )
    if not match:
        raise ValueError(f"{quoted(text)} is not a code; write wimax-576-1/2 or {{file: my.alist}}")
    length, rate = int(match[1]), match[2] + match[3]
    if length not in WIMAX_LENGTHS:
        raise ValueError(f"WiMAX has no length {length}; use 576 to 2304, in steps of 96")
    if rate not in WIMAX_RATES:
        raise ValueError(f"WiMAX has no rate {rate}; use one of {', '.join(WIMAX_RATES)}")
    return CodeChoice(length, rate)
