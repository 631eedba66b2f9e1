"""Values that name a file. They carry its contents, so a point runs the same on any worker."""

import functools
import re
from dataclasses import dataclass, field

import phy
from phy.alist import parse_alist
from phy.wimax import WIMAX_LENGTHS, WIMAX_RATES
from sim.errors import quoted
from sim.inputs.curves import AXES, CurvePoints, parse_curve
from sim.inputs.elements import Fleet, parse_elements
from sim.inputs.files import read_bytes
from sim.inputs.sites import SiteList, parse_sites
from sim.radio.curve import Curve
from sim.scenario import limits
from sim.scenario.syntax.section import Reading, one_of
from sim.scenario.syntax.tree import Node
from sim.sky.ground import Region, Sites
from sim.sky.satellites import History


@dataclass(frozen=True)
class Attachment:
    path: str
    data: bytes = field(repr=False)

    @property
    def code(self) -> phy.Code:
        return _alist(self.data)

    @property
    def fleet(self) -> Fleet:
        return parse_elements(self.data, self.path)

    @property
    def elements(self) -> tuple[History, ...]:
        return self.fleet.satellites

    @property
    def site_list(self) -> SiteList:
        return parse_sites(self.data, self.path)

    @property
    def sites(self) -> Sites | Region:
        return self.site_list.sites

    @property
    def station_list(self) -> SiteList:
        return parse_sites(self.data, self.path, with_masks=True)


@dataclass(frozen=True)
class CodeChoice:
    """A WiMAX code, an NR code, or a user's alist."""

    length: int = 576
    rate: str = "1/2"
    file: Attachment | None = None
    nr_message_bits: int = 0

    def load(self) -> phy.Code:
        if self.nr_message_bits:
            return phy.nr(self.length, self.nr_message_bits)
        return self.file.code if self.file else phy.wimax(self.length, self.rate)

    def as_typed(self) -> str | dict[str, str]:
        if self.nr_message_bits:
            return f"nr-{self.length}-{self.nr_message_bits}"
        return {"file": self.file.path} if self.file else f"wimax-{self.length}-{self.rate}"


@dataclass(frozen=True)
class CurveChoice:
    file: Attachment
    axis: str

    @property
    def points(self) -> CurvePoints:
        return parse_curve(self.file.data, self.file.path, self.axis)

    def load(self) -> Curve:
        return Curve(self.points.levels_db, self.points.errors, self.axis)

    def as_typed(self) -> dict[str, str]:
        return {"file": self.file.path, "axis": self.axis}


_alist = functools.lru_cache(8)(parse_alist)


def _attach(node: Node, limit: int, reading: Reading) -> Attachment:
    path = node.file(node.text())
    try:
        return reading.once((path, limit), lambda: Attachment(path, read_bytes(path, limit)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def read_traffic_file(node: Node, reading: Reading) -> Attachment:
    return _attach(node, limits.CSV_BYTES, reading)


def read_elements(node: Node, reading: Reading) -> Attachment:
    file = _attach(node, limits.ELEMENTS_BYTES, reading)
    reading.once((file.path, "elements"), lambda: file.elements)
    return file


def read_sites(node: Node, reading: Reading) -> Attachment:
    file = _attach(node, limits.SITES_BYTES, reading)
    reading.once((file.path, "sites"), lambda: file.sites)
    return file


def read_stations(node: Node, reading: Reading) -> Attachment:
    file = _attach(node, limits.SITES_BYTES, reading)
    sites = reading.once((file.path, "stations"), lambda: file.station_list.sites)
    if isinstance(sites, Region):
        raise ValueError(f"{file.path} holds polygons; give each station as a point")
    return file


def read_curve(node: Node, reading: Reading) -> CurveChoice:
    entries = {"file": node} if isinstance(node.value, str) else node.entries()
    source, typed = entries.pop("file", None), entries.pop("axis", None)
    for child in entries.values():
        reading.reject_key(child, ["file", "axis"])
    if not source:
        raise ValueError("names no file; write {file: bler.csv, axis: esn0_db}")
    file = _attach(source, limits.CURVE_BYTES, reading)
    axis = one_of(AXES, typed.text()) if typed else None
    headed = parse_curve(file.data, file.path, axis).axis
    if not (axis := axis or headed):
        raise ValueError(
            f"{file.path} does not say what its levels are; add axis: esn0_db or ebn0_db"
        )
    if headed and axis != headed:
        raise ValueError(f"axis is {axis}, but the header of {file.path} says {headed}; mend one")
    return CurveChoice(file, axis)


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
    if match := re.fullmatch(
        r"(?:5g[-_ ]?)?nr[-_ ]([0-9]{1,9})[-_ ]([0-9]{1,9})", text.strip().lower()
    ):
        length, bits = int(match[1]), int(match[2])
        if 0 < length < bits:
            raise ValueError(f"the bits sent come before the message's; write nr-{bits}-{length}")
        phy.nr(length, bits)
        return CodeChoice(length, nr_message_bits=bits)
    match = re.fullmatch(
        r"wimax[-_ ]([0-9]{1,9})[-_ ]([0-9]/[0-9])[-_ ]?([ab]?)", text.strip().lower()
    )
    if not match:
        raise ValueError(
            f"{quoted(text)} is not a code; write wimax-576-1/2, {{file: my.alist}}, "
            "or nr-480-160 to send 480 bits for a message of 160"
        )
    length, rate = int(match[1]), match[2] + match[3]
    if length not in WIMAX_LENGTHS:
        raise ValueError(f"WiMAX has no length {length}; use 576 to 2304, in steps of 96")
    if rate not in WIMAX_RATES:
        raise ValueError(f"WiMAX has no rate {rate}; use one of {', '.join(WIMAX_RATES)}")
    return CodeChoice(length, rate)
