"""The keys of each traffic model."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from sim.radio.setup import Refusal
from sim.scenario import plugins
from sim.scenario.attachments import Attachment, read_traffic_file
from sim.scenario.choices import TRAFFIC, Choice, read_choice
from sim.scenario.section import Reading, Section, choice, one_of, reading_of, real, time
from sim.scenario.tree import Node

DEFAULT_LOAD = 1.5


class Model(Section):
    """A built-in traffic model. Its methods take its group's terminals, and the link's slots."""

    selector: ClassVar[str] = TRAFFIC.selector

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        """Return about how many packets its busiest frames bring, if that is known."""
        return 0.0

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        """Here `~` stands for the group's own path."""
        yield from ()


class Steady(Model):
    """Traffic at a constant rate, given for the group or for each terminal."""

    rivals: ClassVar = (("load", "interval"), "the rate")
    load: Annotated[float | None, real(0, 1e6)] = Field(
        default=None,
        description="Packets a slot from the whole group; 1.5 if there is no interval.",
    )
    interval: Annotated[float | None, time(1e-9)] = Field(
        default=None, description="The mean time between one terminal's packets."
    )

    def rate(self, terminals: int, slot_s: float) -> float:
        """Return the group's packets a slot."""
        if self.interval is not None:
            return terminals * slot_s / self.interval
        return self.load or 0.0

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        return self.rate(terminals, slot_s) * slots


class Poisson(Steady):
    model: Annotated[str, choice("poisson")] = "poisson"


class Constant(Steady):
    """The same number of packets in every frame, each from another terminal."""

    model: Annotated[str, choice("constant")] = "constant"

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        packets = self.peak(terminals, slot_s, slots)
        if abs(packets - round(packets)) > 1e-6:
            near = " or ".join(f"{n / slots:.10g}" for n in (int(packets), int(packets) + 1))
            yield Refusal(
                "~traffic.load ~traffic.interval ~traffic frame.slots",
                f"{packets:.6g} packets in every frame is no whole number; use a load of {near}",
            )
        elif round(packets) > terminals:
            yield Refusal(
                "~count ~traffic.load ~traffic",
                f"{packets:.0f} packets in every frame need as many terminals; raise the count",
            )


class Periodic(Steady):
    model: Annotated[str, choice("periodic")] = "periodic"
    jitter: Annotated[float, time()] = Field(
        default=0.0,
        description="Each packet comes later than its turn by a uniform time up to this.",
    )

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        if self.jitter * self.rate(terminals, slot_s) > 1.000001 * terminals * slot_s:
            yield Refusal("~traffic.jitter ~traffic", "is longer than the period; shorten it")


class Burst(Model):
    model: Annotated[str, choice("burst")] = "burst"
    start: Annotated[float, time()] = Field(default=0.0, description="When the burst begins.")
    window: Annotated[float, time(1e-9)] = Field(
        default=10.0, description="How long the burst lasts."
    )

    def peak(self, terminals: int, slot_s: float, slots: int) -> float:
        return terminals * min(1, 2.1 * slots * slot_s / self.window)


class Replay(Model):
    model: Annotated[str, choice("replay")] = "replay"
    file: Annotated[
        Attachment | None,
        PlainValidator(lambda node, info: read_traffic_file(node, reading_of(info))),
        PlainSerializer(lambda file: file.path),
        WithJsonSchema({"type": "string"}),
    ] = Field(default=None, description="A CSV with the columns time and terminal.")
    start: Annotated[float, time()] = Field(
        default=0.0, description="Added to every time in the file."
    )

    def refusals(self, terminals: int, slot_s: float, slots: int) -> Iterator[Refusal]:
        if not self.file:
            yield Refusal("~traffic", "replay has nothing to replay; add file: my.csv")
        elif (named := len(self.file.arrivals.names)) > terminals:
            message = f"the traffic file has {named} terminals; raise the count or remove it"
            yield Refusal("~count ~traffic", message)


Traffic = Poisson | Constant | Periodic | Burst | Replay | Choice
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
        if live or ".py" in name.lower() or name.lower() in plugins.installed(TRAFFIC.group):
            found = read_choice(TRAFFIC, "", node, reading)
            return found if found.plugin else Poisson()
        reading.report(selector or node, str(error))
        return Poisson()
    return model.model_validate(node, context=reading)


def traffic_as_typed(traffic: Traffic) -> Any:
    if isinstance(traffic, Choice):
        return traffic.as_typed()
    return {"model": traffic.model} | traffic.model_dump(exclude_none=True)
