"""The keys of a scenario, with their types, ranges and defaults."""

import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    create_model,
)

from phy.channel import FADINGS
from phy.slot import MAX_USERS
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models import MODELS
from sim.radio.models.base import Option
from sim.scenario import limits, units
from sim.scenario.attachments import CodeChoice, CurveChoice, read_code, read_curve
from sim.scenario.choices import DECODER, POLICY, Choice, read_choice
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.section import Flag, Name, Section, Span, choice, reading_of, real, time, whole
from sim.scenario.traffic import Poisson, Steady, Traffic, read_traffic, traffic_as_typed
from sim.scenario.tree import Node

DEFAULT_SNR_DB = 15.0
ORBITS = {"geo": "250 ms", "meo": "65 ms", "leo": "8 ms"}
_AS_TYPED = PlainSerializer(lambda value: value.as_typed())


def _defined_as(name: str) -> WithJsonSchema:
    """Stand for a part of the JSON Schema that `json_schema` builds from the registries."""
    return WithJsonSchema({"x-definition": name})


class Group(Section):
    name: Name = Field(default="", description="The group's name in results.")
    count: Annotated[int, whole(1, limits.TERMINALS)] = Field(
        default=10_000,
        description="Terminals. With replayed traffic, the default is those in the file.",
    )
    queue_limit: Annotated[int, whole(1, 10**9)] = Field(
        default=16, description="Packets that can wait for their first attempt at one terminal."
    )
    retries: Annotated[int, whole(0, 1000)] = Field(
        default=0, description="Further attempts after one that was not acknowledged."
    )
    backoff: Span = Field(
        default=units.Span(4.0, "frames"),
        description="A retry waits a uniform number of frames up to this.",
    )
    deadline: Annotated[float | None, time(1e-9)] = Field(
        default=None, description="A packet that can no longer arrive at this age is given up."
    )
    snr_offset_db: Annotated[float, real(-100, 100, units.decibels)] = Field(
        default=0.0, description="Added to channel.snr_db for this group."
    )
    traffic: Annotated[
        Traffic,
        PlainValidator(lambda node, info: read_traffic(node, reading_of(info))),
        PlainSerializer(traffic_as_typed),
        _defined_as("traffic"),
    ] = Field(default_factory=Poisson, description="When packets are generated.")
    policy: Annotated[
        Choice,
        PlainValidator(lambda node, info: read_choice(POLICY, "fixed", node, reading_of(info))),
        _AS_TYPED,
        _defined_as("policy"),
    ] = Field(default=Choice(POLICY, "fixed", {"replicas": 2}), description="How slots are picked.")

    @property
    def may_repeat(self) -> bool:
        return self.policy.name != "fixed" or self.policy.options.get("replicas") != 1

    def replica_shares(self, slots: int) -> dict[int, float]:
        """Return the policy's numbers of replicas with their shares. A plug-in counts as one."""
        return {1: 1.0} if self.policy.plugin else self.policy.create().shares(slots)


class FrameSettings(Section):
    slots: Annotated[int, whole(1, limits.SLOTS)] = Field(
        default=10, description="Slots in a frame."
    )
    field_bits: Annotated[int, whole(1, 8)] = Field(
        default=8, description="Precoding is over GF(2^this)."
    )
    header_symbols: Annotated[int, whole(0, 4096)] = Field(
        default=128, description="Symbols before the codeword in each burst."
    )
    seeds: Annotated[int, whole(1, 2**20)] = Field(
        default=4096, description="How many headers there are for a receiver that detects them."
    )


class Link(Section):
    symbol_rate: Annotated[float, real(1e-3, 1e12, units.symbol_rate)] = Field(
        default=1e5, description="Symbols a second, such as 100 kBd."
    )
    propagation: Annotated[float, time(0, ORBITS)] = Field(
        default=0.25, description="From a terminal to the gateway, or geo, meo or leo."
    )


class ChannelSettings(Section):
    rivals: ClassVar = (("snr_db", "esn0_db", "ebn0_db"), "the level")
    hints: ClassVar = dict.fromkeys(
        ("cn", "cndb", "cnr", "cnrdb"), "C/N in the bandwidth of the symbol rate is channel.esn0_db"
    )
    fading: Annotated[str, choice(*FADINGS)] = Field(
        default="rayleigh", description="Drawn anew for each replica."
    )
    snr_db: Annotated[float | None, real(-60, 100, units.decibels)] = Field(
        default=None,
        description="The mean of h², with noise of variance 1; 15 if no level is given.",
    )
    esn0_db: Annotated[float | None, real(-100, 100, units.decibels)] = Field(
        default=None, description="The mean Es/N0, in place of snr_db, which is 3.01 dB higher."
    )
    ebn0_db: Annotated[float | None, real(-100, 100, units.decibels)] = Field(
        default=None, description="The mean Eb/N0 of one burst's message bits, in place of snr_db."
    )
    spread_db: Annotated[float, real(0, 20, units.decibels)] = Field(
        default=0.0, description="The deviation of a level that is new for each attempt."
    )
    k_factor_db: Annotated[float, real(-100, 100, units.decibels)] = Field(
        default=10.0, description="Direct over scattered power, for rice."
    )

    @property
    def level_key(self) -> str:
        """The key by which the level is given."""
        return next((key for key in self.rivals[0] if getattr(self, key) is not None), "snr_db")


class _SharedReceiverSettings(Section):
    rivals: ClassVar = (tuple(k for each in MODELS.values() for k in each.rivals), "the threshold")
    model: Annotated[str, choice(*MODELS)] = Field(
        default="waveform", description="How a slot's outcome is found."
    )
    decoder: Annotated[
        Choice,
        PlainValidator(lambda node, info: read_choice(DECODER, "sd_jd", node, reading_of(info))),
        _AS_TYPED,
        _defined_as("decoder"),
    ] = Field(default=Choice(DECODER, "sd_jd"), description="The slot decoder.")
    max_collision: Annotated[int, whole(1, 10_000)] = Field(
        default=7,
        description="Larger collisions are discarded. The collision model's default is 1.",
    )
    max_iterations: Annotated[int, whole(1, 10_000)] = Field(
        default=50, description="Of belief propagation, in one attempt."
    )
    stop_at_first_failure: Flag = Field(
        default=False, description="The cheaper form of separate and of the decoders that use SIC."
    )
    error_detection: Annotated[str, choice("ideal", "crc")] = Field(
        default="ideal", description="How the receiver knows that a word is right."
    )
    crc_bits: Annotated[int, whole(8, 32)] = Field(default=32, description="8, 16, 24 or 32.")
    headers: Annotated[str, choice("ideal", "detected")] = Field(
        default="ideal",
        description="Whether senders and gains are known, or found from the headers.",
    )
    cancellation: Annotated[str, choice(*CANCELLATIONS)] = Field(
        default="none", description="Cancellation across the slots of a frame."
    )
    max_rounds: Annotated[int | None, whole(0, 100_000)] = Field(
        default=None,
        description="Rounds of cancellation. By default, hard has no limit and soft has 100.",
    )
    exact_users: Annotated[int, whole(1, MAX_USERS)] = Field(
        default=8, description="Users of each symbol that the soft detector sums over exactly."
    )


def _option(name: str, option: Option) -> tuple[Any, Any]:
    """Return the field of a key that a receiver model has declared."""
    field = Field(default=option.default, description=option.description)
    if not isinstance(option.takes, tuple):
        read = PlainValidator(lambda node, info: read_curve(node, reading_of(info)))
        return Annotated[CurveChoice | None, read, _AS_TYPED, _defined_as("curve")], field
    least, *_, most = option.takes
    kind: Any
    if isinstance(least, str):
        kind, reader = str, choice(*option.takes)
    elif isinstance(least, int):
        kind, reader = int, whole(least, most)
    else:
        kind, reader = (
            float,
            real(least, most, units.decibels if name.endswith("_db") else units.number),
        )
    hint: Any = kind if option.default is not None else kind | None
    return Annotated[hint, reader], field


if TYPE_CHECKING:
    ReceiverSettings = _SharedReceiverSettings
else:
    ReceiverSettings = create_model(
        "ReceiverSettings",
        __base__=_SharedReceiverSettings,
        __module__=__name__,
        **{k: _option(k, each) for model in MODELS.values() for k, each in model.options.items()},
    )


class Stop(Section):
    lost_packets: Annotated[int | None, whole(1, 10**12)] = Field(
        default=None, description="End once this many packets are lost."
    )
    precision: Annotated[float | None, real(0, 1, above=True)] = Field(
        default=None, description="End once half the 95 % interval is this share of the value."
    )
    metric: Annotated[
        str, choice("throughput", "packet_loss_rate", "failure_rate", "delay_mean", "delay_p99")
    ] = Field(default="throughput", description="What the precision is asked of.")

    @property
    def has_rule(self) -> bool:
        return bool(self.lost_packets or self.precision)


def _read_groups(node: Node, info: ValidationInfo) -> tuple[Group, ...]:
    if not 1 <= len(node.items()) <= limits.GROUPS:
        raise ValueError(f"has {len(node.items())} groups; give 1 to {limits.GROUPS}")
    return tuple(Group.model_validate(item, context=info.context) for item in node.items())


def _groups_as_typed(groups: tuple[Group, ...]) -> Any:
    dumps = [group.model_dump(exclude_none=True) for group in groups]
    return dumps if len(dumps) > 1 else dumps[0]


class Settings(Section):
    """Everything that shapes one point."""

    experiment: Annotated[str, choice(*EXPERIMENTS)] = Field(
        default="network",
        description="A network, independent frames, single collisions, or the paper's bound.",
    )
    seed: Annotated[int, whole(0, 2**64 - 1)] = Field(
        default=1, description="The root of all randomness."
    )
    replications: Annotated[int, whole(1, limits.REPLICATIONS)] = Field(
        default=1, description="Independent runs, pooled into one point."
    )
    duration: Span = Field(
        default=units.Span(1000.0, "frames"),
        description="Measured after the warm-up; the cap of a stop rule. The default grows until a "
        "burst or a file has settled.",
    )
    warmup: Span = Field(
        default=units.Span(20.0, "frames"),
        description="Run first, and not measured. The default grows with retries and queues.",
    )
    users: Annotated[int, whole(1, MAX_USERS)] = Field(
        default=2, description="Packets in every slot of the slot experiment."
    )
    stop: Stop = Field(default_factory=Stop, description="Rules that end a point early.")
    terminals: Annotated[
        tuple[Group, ...],
        PlainValidator(_read_groups),
        PlainSerializer(_groups_as_typed),
        _defined_as("terminals"),
    ] = Field(default_factory=lambda: (Group(),), description="One group, or a list of them.")
    frame: FrameSettings = Field(default_factory=FrameSettings)
    link: Link = Field(default_factory=Link)
    channel: ChannelSettings = Field(default_factory=ChannelSettings)
    code: Annotated[
        CodeChoice,
        PlainValidator(lambda node, info: read_code(node, reading_of(info))),
        _AS_TYPED,
        _defined_as("code"),
    ] = Field(default=CodeChoice(), description="wimax-LENGTH-RATE, or {file: my.alist}.")
    receiver: ReceiverSettings = Field(default_factory=ReceiverSettings)

    @property
    def snr_db(self) -> float:
        """The mean of h², which is 2 Es/N0, and 2 R Eb/N0 for a code of rate R."""
        key = self.channel.level_key
        level_db: float | None = getattr(self.channel, key)
        factor = {"snr_db": 1, "esn0_db": 2, "ebn0_db": 2 * self.code.load().rate}[key]
        return DEFAULT_SNR_DB if level_db is None else level_db + 10 * math.log10(factor)

    @property
    def slot_s(self) -> float:
        return (self.code.load().length + self.frame.header_symbols) / self.link.symbol_rate

    @property
    def frame_s(self) -> float:
        return self.slot_s * self.frame.slots

    @property
    def least_delay_s(self) -> float:
        """A frame plus propagation: no packet arrives sooner."""
        return self.frame_s + self.link.propagation

    @property
    def terminal_count(self) -> int:
        return sum(group.count for group in self.terminals)

    @property
    def steady_load(self) -> float:
        """The packets a slot of all Poisson and periodic traffic."""
        return sum(
            group.traffic.rate(group.count, self.slot_s)
            for group in self.terminals
            if isinstance(group.traffic, Steady)
        )

    def as_typed(self) -> dict[str, Any]:
        """Return the keys of a scenario that gives these settings."""
        open_ended = {"duration"} if self.duration.at_least else None
        return self.model_dump(exclude_none=True, exclude=open_ended)

    def packets_a_frame(self, group: Group) -> float:
        """Return the mean of a group's steady traffic, or 0 for any other."""
        if not isinstance(group.traffic, Steady):
            return 0.0
        return group.traffic.peak(group.count, self.slot_s, self.frame.slots)

    def frames(self, span: units.Span) -> int:
        """Return the number of whole frames that cover `span`."""
        return span.frames(self.frame.slots, self.slot_s)

    @property
    def round_trip_frames(self) -> int:
        """From the start of a frame to the first that can use its acknowledgements."""
        return 1 + units.ceiling(2 * self.link.propagation / self.frame_s)
