"""The keys of a scenario, with their types, ranges and defaults."""

import itertools
import math
from typing import Annotated, Any

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

import mac
from phy.carrier import SYMBOL_BITS
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.setup import OwnFrames
from sim.radio.waveform.sampler import MOST_USERS
from sim.scenario import limits
from sim.scenario.plugins.choices import POLICY, Choice, picked_from
from sim.scenario.schema.attachments import CodeChoice, read_code
from sim.scenario.schema.battery import Battery
from sim.scenario.schema.channel import ChannelSettings
from sim.scenario.schema.link import BUDGET_KEYS, Eirp, Link, Location
from sim.scenario.schema.ranges import least_range_km
from sim.scenario.schema.receiver import ReceiverSettings
from sim.scenario.schema.traffic import (
    PluginTraffic,
    Poisson,
    Replay,
    Steady,
    Traffic,
    read_traffic,
    traffic_as_typed,
)
from sim.scenario.syntax import units
from sim.scenario.syntax.section import (
    AS_TYPED,
    Name,
    Section,
    Span,
    choice,
    defined_as,
    reading_of,
    real,
    time,
    whole,
)
from sim.scenario.syntax.tree import Node
from sim.sky.antenna import PathGain
from sim.sky.budget import Budget
from sim.sky.earth import LIGHT_KM_S

EXPERIMENT_NAMES = ("network", "frames", "slot", "bound")
TIME_METRICS = ("delay_mean", "delay_p99", "age_mean", "message_delay_mean", "message_delay_p99")
OF_MESSAGES = {
    "failure_rate": "message_loss_rate",
    "delay_mean": "message_delay_mean",
    "delay_p99": "message_delay_p99",
}
"""The metrics of packets, and what searches aim at in their place where there are messages."""
DEFAULT_SNR_DB = 15.0
_TWICE_DB = 10 * math.log10(2)


class Group(Section):
    name: Name = Field(default="", description="The group's name in results.")
    count: Annotated[int, whole(1, limits.TERMINALS)] = Field(
        default=10_000,
        description="Terminals. With a log or a file of sites, the default is as many as that has.",
    )
    queue: Annotated[str, choice("fifo", "newest")] = Field(
        default="fifo", description="With newest, a new packet replaces the one that waits."
    )
    queue_limit: Annotated[int, whole(1, 10**9)] = Field(
        default=16,
        description="Packets that can wait for their first attempt at one terminal. The default "
        "holds 16 messages.",
    )
    retries: Annotated[int, whole(0, 1000)] = Field(
        default=0, description="Further attempts after one that was not acknowledged."
    )
    backoff: Span = Field(
        default=units.Span(4.0, "frames"),
        description="A retry waits a uniform time up to this, in whole frames if they are common.",
    )
    deadline: Annotated[float | None, time(1e-9)] = Field(
        default=None, description="A packet that can no longer arrive at this age is given up."
    )
    snr_offset_db: Annotated[float, real(-100, 100, units.decibels)] = Field(
        default=0.0, description="Added to channel.snr_db for this group."
    )
    eirp: Eirp = Field(default=None, description="In place of link.eirp for this group.")
    location: Location = Field(default_factory=Location, description="Where its terminals are.")
    traffic: Annotated[
        Traffic,
        PlainValidator(lambda node, info: read_traffic(node, reading_of(info))),
        PlainSerializer(traffic_as_typed),
        defined_as("traffic"),
    ] = Field(
        default_factory=Poisson,
        description="When packets are generated. Or file.py:Class.",
    )
    policy: Annotated[Choice, picked_from(POLICY, "fixed"), AS_TYPED, defined_as("policy")] = Field(
        default=Choice(POLICY, "fixed", {"replicas": 2, "first_at_once": False}),
        description="How slots are picked.",
    )
    battery: Battery = Field(default_factory=Battery, description="From a terminal's data sheet.")

    @property
    def awaits_answers(self) -> bool:
        """Whether its terminals listen for the answer to each attempt."""
        methods = "on_outcome", "on_attempt_outcome"
        hears = any(self.policy.overrides(mac.RepetitionPolicy, method) for method in methods)
        return bool(
            self.retries or hears or (self.policy.plugin and self.policy.reads("acked_age_s"))
        )

    @property
    def may_repeat(self) -> bool:
        return self.policy.name != "fixed" or self.policy.options.get("replicas") != 1

    @property
    def in_use(self) -> int:
        """Its terminals, less those that only fill the gaps between a traffic file's numbers."""
        traffic = self.traffic
        if isinstance(traffic, Replay) and traffic.file and self.count == traffic.arrivals.needed:
            return len(traffic.arrivals.names)
        return self.count

    @property
    def keeps_newest(self) -> bool:
        return self.queue == "newest"

    def replica_powers(self, slots: int) -> dict[int, tuple[float, ...]]:
        """Return a built-in policy's powers in dB, by each number of replicas that has any."""
        if self.policy.plugin or self.policy.options.get("powers_db") is None:
            return {}
        policy = self.policy.create()
        return {n: powers for n in policy.shares(slots) if any(powers := policy.powers(n))}

    @property
    def first_at_once(self) -> bool:
        """Whether a built-in policy puts a replica in the first slot of each frame."""
        return not self.policy.plugin and bool(self.policy.options.get("first_at_once"))

    @property
    def loses_silent(self) -> bool:
        """Whether an attempt that draws no slot fails. Otherwise its packet draws again."""
        return not self.policy.plugin and self.policy.options.get("silent") == "lost"

    def replica_shares(self, slots: int) -> dict[int, float]:
        """Return the policy's numbers of replicas with their shares. A plug-in counts as one."""
        return {1: 1.0} if self.policy.plugin else self.policy.create().shares(slots)

    def attempt_shares(self, slots: int) -> dict[int, float]:
        """Return the `replica_shares` of the choices that are attempts, and not waits."""
        shares = self.replica_shares(slots)
        return {n: share for n, share in shares.items() if n or self.loses_silent} or {1: 1.0}

    def waiting_share(self, slots: int) -> float:
        """Return the chance that a packet draws no slot, and so waits for the next frame."""
        return 0.0 if self.loses_silent else self.replica_shares(slots).get(0, 0.0)


class FrameSettings(Section):
    slots: Annotated[int, whole(1, limits.SLOTS)] = Field(
        default=10, description="Slots in a frame. Each lasts a codeword and its header."
    )
    carriers: Annotated[int, whole(1, limits.CARRIERS)] = Field(
        default=1, description="Side by side, each with link.symbol_rate and slots of its own."
    )
    start: Annotated[str, choice("common", "slot", "any")] = Field(
        default="common",
        description="With slot or any, each packet has a frame of its own, which begins at the "
        "next slot's edge or at once.",
    )
    field_bits: Annotated[int, whole(1, 8)] = Field(
        default=8, description="Precoding is over GF(2^this)."
    )
    header_symbols: Annotated[int, whole(0, 4096)] = Field(
        default=128, description="Symbols beside the codeword in each burst."
    )
    seeds: Annotated[int, whole(1, limits.SEEDS)] = Field(
        default=4096, description="How many seeds there are, each with its header."
    )
    seed_choice: Annotated[str, choice("distinct", "random")] = Field(
        default="distinct", description="With random, two terminals may pick the same seed."
    )


class Stop(Section):
    lost_packets: Annotated[int | None, whole(1, 10**12)] = Field(
        default=None, description="End once this many packets are lost."
    )
    precision: Annotated[float | None, real(0, 1, above=True)] = Field(
        default=None, description="End once half the 95 % interval is this share of the value."
    )
    metric: Annotated[
        str,
        choice(
            "throughput", "packet_loss_rate", "failure_rate", "message_loss_rate", *TIME_METRICS
        ),
    ] = Field(default="throughput", description="What the precision is asked of.")

    @property
    def has_rule(self) -> bool:
        return bool(self.lost_packets or self.precision)


def _read_groups(node: Node, info: ValidationInfo) -> tuple[Group, ...]:
    if not 1 <= len(node.items()) <= limits.GROUPS:
        raise ValueError(f"has {len(node.items())} groups; give 1 to {limits.GROUPS}")
    return tuple(Group.model_validate(item, context=info.context) for item in node.items())


def _groups_as_typed(groups: tuple[Group, ...]) -> Any:
    dumps = [
        group.model_dump(
            exclude_none=True,
            exclude={k for k in ("location", "battery") if not getattr(group, k).is_given},
        )
        for group in groups
    ]
    return dumps if len(dumps) > 1 else dumps[0]


class Settings(Section):
    """Everything that shapes one point."""

    experiment: Annotated[str, choice(*EXPERIMENT_NAMES)] = Field(
        default="network",
        description="A network, independent frames, single collisions, or the paper's bound for "
        "one bernoulli group.",
    )
    seed: Annotated[int, whole(0, 2**64 - 1)] = Field(
        default=1, description="The root of all randomness."
    )
    replications: Annotated[int, whole(1, limits.REPLICATIONS)] = Field(
        default=1, description="Independent runs, pooled into one point."
    )
    duration: Span = Field(
        default=units.Span(1000.0, "frames"),
        description="Measured after the warm-up, and the cap of a stop rule. The default is a day "
        "under a sky that changes, and lasts until a burst or a log has settled.",
    )
    warmup: Span = Field(
        default=units.Span(20.0, "frames"),
        description="Run first, and not measured. The default grows with retries and queues.",
    )
    users: Annotated[int, whole(1, MOST_USERS)] = Field(
        default=2, description="Packets in every slot of the slot experiment."
    )
    stop: Stop = Field(default_factory=Stop, description="Rules that end a point early.")
    terminals: Annotated[
        tuple[Group, ...],
        PlainValidator(_read_groups),
        PlainSerializer(_groups_as_typed),
        defined_as("terminals"),
    ] = Field(default_factory=lambda: (Group(),), description="One group, or a list of them.")
    frame: FrameSettings = Field(default_factory=FrameSettings)
    link: Link = Field(default_factory=Link)
    channel: ChannelSettings = Field(default_factory=ChannelSettings)
    modulation: Annotated[str, choice(*SYMBOL_BITS)] = Field(
        default="bpsk", description="With qpsk, a codeword takes half as many symbols."
    )
    code: Annotated[
        CodeChoice,
        PlainValidator(lambda node, info: read_code(node, reading_of(info))),
        AS_TYPED,
        defined_as("code"),
    ] = Field(
        default=CodeChoice(),
        description="wimax-LENGTH-RATE, nr-LENGTH-MESSAGEBITS, or {file: my.alist}.",
    )
    receiver: ReceiverSettings = Field(default_factory=ReceiverSettings)

    @property
    def symbol_bits(self) -> int:
        return SYMBOL_BITS[self.modulation]

    @property
    def rate(self) -> float:
        """Message bits for each symbol of a codeword."""
        return self.code.load().rate * self.symbol_bits

    @property
    def budget(self) -> Budget | None:
        """The link budget, if complete, with `link.eirp` or else the first group's EIRP."""
        link = self.link
        eirp = self.terminals[0].eirp if link.eirp is None else link.eirp
        if link.frequency is None or link.g_over_t is None or eirp is None:
            return None
        if least_range_km(link.orbit) is None:
            return None
        return Budget(link.frequency, eirp, link.g_over_t, link.losses_db, link.symbol_rate)

    @property
    def snr_db(self) -> float:
        """The mean of |h|², which is 2 Es/N0, and 2 R Eb/N0 at R bits a symbol.

        A budget gives it at the least range.
        """
        if budget := self.budget:
            return budget.esn0_db(least_range_km(self.link.orbit) or 0) + _TWICE_DB
        key = self.channel.level_key
        level_db: float | None = getattr(self.channel, key)
        factor = {"snr_db": 1, "esn0_db": 2, "ebn0_db": 2 * self.rate}[key]
        return DEFAULT_SNR_DB if level_db is None else level_db + 10 * math.log10(factor)

    def offset_db(self, group: Group) -> float:
        """Return how far a group's level lies over `snr_db`."""
        offset_db, elevation = group.snr_offset_db, self.link.orbit.elevation
        if self.link.gain_db and elevation is not None:
            offset_db += self.path_gain.antenna_db(elevation)
        if group.eirp is None or not (budget := self.budget):
            return offset_db
        return offset_db + group.eirp - budget.eirp_dbw

    @property
    def path_gain(self) -> PathGain:
        least_km = least_range_km(self.link.orbit) if self.budget else None
        return PathGain(least_km, self.link.gain_db or ())

    def esn0_db(self, group: Group) -> float:
        return self.snr_db + self.offset_db(group) - _TWICE_DB

    @property
    def propagation_s(self) -> float:
        """One way, to where acknowledgements begin. With a satellite that moves, the least."""
        link, range_km = self.link, least_range_km(self.link.orbit)
        return range_km / LIGHT_KM_S + link.direct_feeder_s if range_km else link.propagation

    @property
    def slot_s(self) -> float:
        symbols = self.code.load().length // self.symbol_bits
        return (symbols + self.frame.header_symbols) / self.link.symbol_rate

    @property
    def frame_s(self) -> float:
        return self.slot_s * self.frame.slots

    @property
    def cells(self) -> int:
        """The slots of a frame on all its carriers. Loads are in packets a cell."""
        return self.frame.slots * self.frame.carriers

    @property
    def cell_s(self) -> float:
        """The time for each cell."""
        return self.slot_s / self.frame.carriers

    @property
    def least_delay_s(self) -> float:
        """No packet arrives sooner."""
        return self.least_air_s + self.propagation_s

    def least_delay_of(self, group: Group) -> float:
        """No message arrives sooner, as a terminal sends one packet a frame."""
        return self.least_delay_s + (group.traffic.cut - 1) * self.frame_s

    @property
    def least_message_delay_s(self) -> float:
        return min(map(self.least_delay_of, self.terminals))

    @property
    def least_delay_words(self) -> str:
        return f"a {'slot' if self.own_frames else 'frame'} plus propagation"

    @property
    def least_air_s(self) -> float:
        """The least time from the start of a frame until a receiver has one of its packets."""
        return self.slot_s if self.own_frames else self.frame_s

    @property
    def own_frames(self) -> OwnFrames | None:
        """None where all terminals share their frames."""
        if self.frame.start == "common":
            return None
        slots, receiver = self.frame.slots, self.receiver
        memory = receiver.memory.slots(slots, self.slot_s)
        step = CANCELLATIONS[receiver.cancellation].usual_step(slots, memory)
        if receiver.step:
            step = receiver.step.slots(slots, self.slot_s)
        return OwnFrames(self.frame.start == "slot", memory, step)

    @property
    def verdict_frames(self) -> int:
        """For how many frames after the one in which it began an attempt may stay undecided."""
        own = self.own_frames
        return 1 - (-own.memory // self.frame.slots) if own else 0

    @property
    def terminal_count(self) -> int:
        return sum(group.count for group in self.terminals)

    @property
    def first_terminals(self) -> list[int]:
        """The number of each group's first terminal. Terminals are numbered across groups."""
        return list(itertools.accumulate((g.count for g in self.terminals[:-1]), initial=0))

    @property
    def steady_load(self) -> float:
        """The packets a slot of all Poisson and periodic traffic."""
        return sum(map(self.load_of, self.terminals))

    def load_of(self, group: Group) -> float:
        """Return the packets a cell of a group's steady traffic, or 0 for any other."""
        traffic = group.traffic
        return (
            traffic.rate(group.count, self.cell_s)
            if isinstance(traffic, Steady | PluginTraffic)
            else 0.0
        )

    @property
    def has_messages(self) -> bool:
        return any(group.traffic.message for group in self.terminals)

    @property
    def has_batteries(self) -> bool:
        return any(group.battery.is_given for group in self.terminals)

    def as_typed(self) -> dict[str, Any]:
        """Return the keys of a scenario that gives these settings."""
        open_ended = {"duration"} if self.duration.at_least else None
        keys = self.model_dump(exclude_none=True, exclude=open_ended)
        if not self.channel.shadowing.is_given:
            del keys["channel"]["shadowing"]
        idle = (
            ["propagation"]
            if self.link.orbit.is_given
            else ["orbit", "feeder_delay", "gain_db", "stations"]
        )
        idle += () if self.budget else BUDGET_KEYS
        return keys | {"link": {key: each for key, each in keys["link"].items() if key not in idle}}

    def packets_a_frame(self, group: Group) -> float:
        """Return the mean of a group's steady traffic, or 0 for any other."""
        return self.load_of(group) * self.cells

    def frames(self, span: units.Span) -> int:
        """Return the number of whole frames that cover `span`."""
        return span.frames(self.frame.slots, self.slot_s)

    @property
    def round_trip_frames(self) -> int:
        """From the start of a frame to the first that can use its acknowledgements."""
        return 1 + units.ceiling(2 * self.propagation_s / self.frame_s)
