"""The keys of each traffic model."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from phy.arrays import Floats
from sim.errors import quoted
from sim.inputs.logs.arrivals import Arrivals, Hints, parse_arrivals
from sim.inputs.logs.stamps import UNITS
from sim.radio.setup import Refusal
from sim.scenario.plugins.choices import TRAFFIC, Choice, read_choice
from sim.scenario.plugins.plugin import installed
from sim.scenario.schema.attachments import Attachment, read_traffic_file
from sim.scenario.schema.messages import MessageKey, MessageSize, read_message
from sim.scenario.syntax import units
from sim.scenario.syntax.section import (
    Flag,
    Reading,
    Section,
    choice,
    one_of,
    reading_of,
    real,
    time,
)
from sim.scenario.syntax.tree import Node
from sim.sky.earth import DAY_S

DEFAULT_LOAD = 1.5
_ROUNDING = 1.000001
"""A jitter of exactly one period must not be refused for a rounding error."""
_BETA_PEAK = 2.1
"""The peak of a burst's Beta(3, 4) density, 2.07, rounded up."""


class Model(Section):
    """A built-in traffic model. Its methods take its group's terminals, and the link's slots.

    With several carriers they take the cells: `Settings.cell_s` and `Settings.cells`.
    """

    selector: ClassVar[str] = TRAFFIC.selector
    hints: ClassVar = dict.fromkeys(("size", "bytes", "payload"), "write message, such as 120 B")
    message: MessageKey = Field(
        default=None, description="The size of each, such as 120 B. By default, one packet."
    )

    @property
    def cut(self) -> int:
        """The packets of a message."""
        return self.message.packets if self.message else 1

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        """Return about how many packets its busiest frames bring, if that is known."""
        return 0.0

    def busiest_s(self) -> tuple[float, float]:
        """Return from when to when it is near that peak."""
        return 0.0, math.inf

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        """Here `~` stands for the group's own path."""
        yield from ()


class Steady(Model):
    """Traffic at a constant rate, given for the group or for each terminal."""

    rivals: ClassVar = (("load", "interval"), "the rate")
    load: Annotated[float | None, real(0, 1e6)] = Field(
        default=None,
        description="Packets a slot and carrier from the whole group; 1.5 if there is no interval.",
    )
    interval: Annotated[float | None, time(1e-9)] = Field(
        default=None, description="The mean time between one terminal's messages."
    )

    def rate(self, terminals: int, slot_s: float) -> float:
        """Return the group's packets a slot."""
        if self.interval is not None:
            return self.cut * terminals * slot_s / self.interval
        return self.load or 0.0

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        return self.rate(terminals, slot_s) * slots


class Poisson(Steady):
    model: Annotated[str, choice("poisson")] = "poisson"


class Constant(Steady):
    """The same number of packets in every frame, each from another terminal."""

    model: Annotated[str, choice("constant")] = "constant"

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        count = self.peak(terminals, slot_s, slots) / self.cut
        what = "messages" if self.cut > 1 else "packets"
        if abs(count - round(count)) > 1e-6:
            loads = (n * self.cut / slots for n in (int(count), int(count) + 1))
            near = " or ".join(f"{load:.10g}" for load in loads)
            yield Refusal(
                "~traffic.load ~traffic.interval ~traffic frame.slots",
                f"{count:.6g} {what} in every frame is no whole number; use a load of {near}",
            )
        elif round(count) > terminals:
            yield Refusal(
                "~count ~traffic.load ~traffic",
                f"{count:.0f} {what} in every frame need as many terminals; raise the count",
            )


class Periodic(Steady):
    model: Annotated[str, choice("periodic")] = "periodic"
    jitter: Annotated[float, time()] = Field(
        default=0.0,
        description="Terminals have random phases, and each packet is late by a uniform time up "
        "to this.",
    )

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        if self.jitter * self.rate(terminals, slot_s) > _ROUNDING * self.cut * terminals * slot_s:
            yield Refusal("~traffic.jitter ~traffic", "is longer than the period; shorten it")


class Burst(Model):
    model: Annotated[str, choice("burst")] = "burst"
    start: Annotated[float, time()] = Field(
        default=0.0, description="When it begins, from the start of the warm-up."
    )
    window: Annotated[float, time(1e-9)] = Field(
        default=10.0,
        description="Each terminal sends once, by Beta(3, 4) over this time, as in 3GPP TR 37.868.",
    )

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        return terminals * min(1, self.cut * _BETA_PEAK * slots * slot_s / self.window)

    def busiest_s(self) -> tuple[float, float]:
        # The density peaks at 0.4 of the window.
        return self.start + 0.3 * self.window, self.start + 0.5 * self.window


def _column(node: Node) -> str:
    return " + ".join(item.text() for item in node.items())


def _time_unit(node: Node) -> str:
    word = node.text().strip().lower()
    spelt = (unit for unit, spellings in UNITS.items() if re.fullmatch(spellings, word))
    return next(spelt, None) or one_of(UNITS, word)


def _spread(node: Node) -> bool | float:
    if not re.search("[0-9]", text := node.text()):
        return units.flag(text)
    if not 0 < (spread_s := units.seconds(text)) <= DAY_S:
        raise ValueError(f"{quoted(text)} is out of range; write true, false, or a time up to 1 d")
    return spread_s


_Column = Annotated[
    str | None, PlainValidator(_column), WithJsonSchema({"type": ["string", "integer", "null"]})
]


class Replay(Model):
    model: Annotated[str, choice("replay")] = "replay"
    file: Annotated[
        Attachment | None,
        PlainValidator(lambda node, info: read_traffic_file(node, reading_of(info))),
        PlainSerializer(lambda file: file.path),
        WithJsonSchema({"type": "string"}),
    ] = Field(default=None, description="A log with a time and a terminal in each row.")
    start: Annotated[float, time()] = Field(
        default=0.0, description="When it begins, from the start of the warm-up."
    )

    time_column: _Column = Field(
        default=None, description="Its name, or its number from 1. Two are written date + time."
    )
    terminal_column: _Column = Field(default=None, description="Its name, or its number from 1.")
    time_unit: Annotated[
        str | None, PlainValidator(_time_unit), WithJsonSchema({"enum": [*UNITS, None]})
    ] = Field(
        default=None, description="Of times that are numbers. A spreadsheet's dates are in d."
    )
    time_format: _Column = Field(
        default=None, description="Of dates, as strptime takes it, such as '%d/%m/%Y'."
    )
    spread_stamps: Annotated[
        bool | float,
        PlainValidator(_spread),
        PlainSerializer(lambda spread: spread if isinstance(spread, bool) else f"{spread!r} s"),
        WithJsonSchema({"type": ["boolean", "string"]}),
    ] = Field(
        default=True,
        description="Spread rows within their stamps, if those outlast a frame; or over this time.",
    )
    deduplicate: Flag = Field(
        default=False, description="Keep one row for an uplink that several gateways heard."
    )

    @property
    def arrivals(self) -> Arrivals:
        assert self.file
        hints = Hints(*(getattr(self, key) for key in Hints._fields))
        return parse_arrivals(self.file.data, self.file.path, hints)

    def spread_s(self, frame_s: float) -> float:
        """Return over how long the rows of one stamp are spread."""
        if not isinstance(self.spread_stamps, bool):
            return self.spread_stamps
        rounded_s = self.arrivals.rounded_s
        return rounded_s if self.spread_stamps and rounded_s > frame_s else 0.0

    def times_s(self, frame_s: float, rng: np.random.Generator) -> Floats:
        """Return when each row's packet is generated. Spread ones are no longer in order."""
        times_s, spread_s = self.start + self.arrivals.times_s, self.spread_s(frame_s)
        return times_s + spread_s * rng.random(times_s.size) if spread_s else times_s

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        if not self.file:
            return 0.0
        bin_s = max(frame_s := slot_s * slots, self.spread_s(frame_s))
        bins = (self.arrivals.times_s / bin_s + 1e-9).astype(np.int64)
        rows = float(np.unique(bins, return_counts=True)[1].max())
        return rows * min(self.cut * frame_s / bin_s, 1)

    def busiest_s(self) -> tuple[float, float]:
        stamps_s, counts = np.unique(self.arrivals.times_s, return_counts=True)
        busiest_s = self.start + float(stamps_s[counts.argmax()])
        return busiest_s, busiest_s + max(self.arrivals.rounded_s, self.spread_s(0))

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        if not self.file:
            yield Refusal("~traffic", "replay has nothing to replay; add file: my.csv")
        elif (named := len(self.arrivals.names)) > terminals:
            message = f"the traffic file has {named} terminals; raise the count or remove it"
            yield Refusal("~count ~traffic", message)


@dataclass(frozen=True)
class PluginTraffic(Choice):
    """A user's traffic model. Each of its arrivals is a message."""

    message: MessageSize | None = None
    per_second: float = 0.0
    """The messages of one terminal, where a search has measured them."""

    @property
    def cut(self) -> int:
        return self.message.packets if self.message else 1

    def rate(self, terminals: int, slot_s: float) -> float:
        return self.cut * terminals * slot_s * self.per_second

    def as_typed(self) -> Any:
        keys = super().as_typed()
        if not self.message:
            return keys
        keys = keys if isinstance(keys, dict) else {self.kind.selector: keys}
        return keys | {"message": str(self.message)}

    def identity(self) -> list[Any]:
        return [*super().identity(), self.message]


Traffic = Poisson | Constant | Periodic | Burst | Replay | PluginTraffic
MODELS: dict[str, type[Poisson | Constant | Periodic | Burst | Replay]] = {
    "poisson": Poisson,
    "periodic": Periodic,
    "burst": Burst,
    "replay": Replay,
    "constant": Constant,
}


def read_traffic(node: Node, reading: Reading) -> Traffic:
    selector = node if isinstance(node.value, str) else node.entries().get(TRAFFIC.selector)
    name = selector.text().strip() if selector else "poisson"
    live = bool(selector and selector.live)
    try:
        model = MODELS[one_of(() if live else MODELS, name)]
    except ValueError as error:
        if live or ".py" in name.lower() or name.lower() in installed(TRAFFIC.group):
            return _plugin_traffic(node, reading)
        reading.report(selector or node, str(error))
        return Poisson()
    found = model.model_validate(node, context=reading)
    if not isinstance(found, Replay) or not found.file:
        return found
    try:
        reading.once(found.model_copy(update={"start": 0}), lambda: found.arrivals)
    except ValueError as error:
        reading.report(node.entries()["file"], str(error))
        return found.model_copy(update={"file": None})
    return found


def _plugin_traffic(node: Node, reading: Reading) -> Traffic:
    """`message` is ours, unless the class has an argument of that name."""
    chosen, message = read_choice(TRAFFIC, "", node, reading), None
    if not chosen.plugin:
        return Poisson()
    size = node.entries().get("message") if isinstance(node.value, dict) else None
    if size and size.value is not None and "message" not in map(str.lower, chosen.options):
        reading.nodes[size.path] = size
        try:
            message = reading.values[size.path] = read_message(size)
        except ValueError as error:
            reading.report(size, str(error))
    return PluginTraffic(**vars(chosen), message=message)


def traffic_as_typed(traffic: Traffic) -> Any:
    if isinstance(traffic, Choice):
        return traffic.as_typed()
    return {"model": traffic.model} | traffic.model_dump(exclude_none=True)
