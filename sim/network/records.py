"""The records that the network passes to its listeners."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from phy.arrays import Floats
from sim.radio.attempts import Hearers, Outcomes
from sim.radio.bursts import AirCause, HeaderErrors, SlotOutcome

Fate = Literal["pending", "delivered", "lost", "dropped", "corrupted"]
Cause = Literal[AirCause, "queue_full", "deadline", "replaced", "discarded", "no_station"]
ON_PURPOSE = ("replaced", "discarded")
NEVER = 2**62
"""A frame that no run reaches."""


class Route(NamedTuple):
    """A packet's way from the receiver that decoded it, or that completed its equations."""

    receiver: int
    station: int
    """Its number in the scenario, or -1 where there is none."""
    stored_s: float
    """The wait on board, or infinity if no station ever comes."""
    downlink_s: float
    by_ground: bool
    """Whether the ground solved it from several receivers' equations."""


@dataclass(slots=True, eq=False)
class Message:
    """What the sink knows so far of a message of several packets."""

    left: int
    """The packets whose fate is open."""
    is_intact: bool = True
    finished_s: float = 0.0
    """When the last of the others came to its end."""
    closed_by: int = -1
    """The id of the packet that settled it."""

    def join(self, packet: "Packet") -> None:
        self.left -= 1
        self.is_intact &= packet.cause is None
        self.finished_s = max(self.finished_s, packet.finished_s or 0)
        if not self.left:
            self.closed_by = packet.id


@dataclass(slots=True, eq=False)
class Packet:
    """One packet's life so far. Times are in seconds on the environment's clock."""

    id: int
    terminal: int
    group: int
    """The position of its terminal's group in the scenario."""
    generated_s: float
    ready: int
    """The first frame in which it may next be sent. With own frames, the first `Frame.turn`."""
    queue_length: int
    """Its terminal's queue just after it came."""
    payload: bytes | None = None
    """What `Network.send` was given."""
    received: bytes | None = None
    """What the gateway decoded of `payload`."""
    first_sent_s: float | None = None
    finished_s: float | None = None
    attempts: int = 0
    fate: Fate = "pending"
    cause: Cause | None = None
    pass_wait_s: float = 0.0
    """How long it has waited with no satellite in view, up to its latest attempt or its end."""
    waits: list[tuple[str, float]] | None = None
    """Each wait before its latest attempt, and when that ended. None if it only awaited a frame."""
    route: Route | None = field(default=None, kw_only=True)
    """With several receivers or with stations: how its first copy went to the ground."""
    message: Message | None = field(default=None, kw_only=True)
    """Shared by the packets of one message, where there are several."""


class LinkState(NamedTuple):
    """A terminal's link to its highest satellite in one frame."""

    elevation_deg: float | None
    esn0_db: float
    level: float
    """Its power over the nominal."""
    propagation_s: float
    last: int = NEVER
    """The last turn of this pass."""
    pass_left_s: float | None = None
    has_risen: bool = False
    """Whether this is the first frame of an awaited pass, so that no broadcast has come yet."""
    satellite: int = 0
    site: Sequence[float] = ()
    """The terminal's place, as the sky takes it."""
    shadow: float = 1.0
    """The part of `level` that is the terminal's shadowing, which all receivers share."""


GATEWAY, GATEWAY_NAME = -1, "controller"
"""The terminal and the group under which the load controller's values are recorded."""


class Recorded(NamedTuple):
    terminal: int
    group: int
    name: str
    value: float


RELAY_COLUMNS = (
    "receiver",
    "senders",
    "heard",
    "failed",
    "packets",
    "equations",
    "bits",
    "equation_bits",
    "stored_s",
)
"""Of one receiver in one frame: its number, the senders that it knows of, the attempts that it
heard and those that it did not decode, what it passed on, and how long that waits on board."""


class Hearing(NamedTuple):
    """One receiver's part in a frame, for a trace. Packets are named by their position."""

    receiver: int
    packets: list[int]
    decoded: list[bool]
    elevations_deg: list[float]
    gains: list[float]
    """Each one's power over that of its group at the least range."""
    slots: dict[int, SlotOutcome]


class Relay(NamedTuple):
    """What several receivers made of a frame."""

    routes: Sequence[Route | None]
    """For each packet."""
    acknowledged: Sequence[bool]
    table: Floats
    """(receivers that listened, RELAY_COLUMNS)"""
    hearings: Sequence[Hearing] = ()
    earlier_s: float = 0.0
    """With own frames: how long before the verdict the routes began."""


@dataclass(slots=True)
class WindowLog:
    """What a trace needs of a sliding receiver's work in one period. Attempts have numbers."""

    begun: list[tuple[dict[int, "Frame"], Hearers | None]] = field(default_factory=list)
    slots: list[Outcomes] = field(default_factory=list)
    decoded: list[tuple[int, int]] = field(default_factory=list)
    """With several receivers: each attempt that one has decoded, and that receiver."""


@dataclass(slots=True)
class Reception:
    """What became of a frame's packets."""

    causes: list[Cause | None]
    """For each packet, why it did not arrive intact. With own frames that is known only later."""
    rank: int
    heard: int
    """How many senders the receiver knows of."""
    headers: HeaderErrors | None = None
    received: dict[int, bytes] | None = None
    """Users' payloads as decoded, where the model carries real bits."""
    slots: dict[int, SlotOutcome] | None = None
    """The slots in use, where the model was asked for them."""
    relay: Relay | None = None
    log: WindowLog | None = None
    energies: dict[int, Floats] | None = None
    """For a load controller: in each cell, by receiver. One that had no burst may be missing."""


@dataclass(slots=True, eq=False)
class Frame:
    """All that happened in one frame.

    Where packets have frames of their own, listeners get periods of a frame's length. The packets
    of a period are those whose frames began in it, and their slots count from those beginnings.
    """

    index: int
    start_s: float
    end_s: float
    packets: list[Packet] = field(default_factory=list)
    """Those sent in it."""
    slots: list[list[int]] = field(default_factory=list)
    """The slots of each of `packets`."""
    arrivals: list[Packet] = field(default_factory=list)
    """Packets generated during it."""
    finished: list[Packet] = field(default_factory=list)
    """Packets whose fate it settled."""
    queued: list[int] = field(default_factory=list)
    """For each group, the packets that stayed behind to wait for their first attempt."""
    backlog: int = 0
    """All packets that stayed behind, those that wait to be sent again included."""
    sights: list[LinkState] = field(default_factory=list, kw_only=True)
    """Under a moving satellite or with shadows, the link state of each of `packets`."""
    powers_db: dict[int, Sequence[float]] = field(default_factory=dict, kw_only=True)
    """By a packet's position, where its policy chose powers: the power in each of its slots."""
    carriers: dict[int, Sequence[int]] = field(default_factory=dict, kw_only=True)
    """By a packet's position, where there are several carriers: the one in each of its slots."""
    retrying: list[int] = field(default_factory=list, kw_only=True)
    """For each group, the part of `backlog` that waits to be sent again."""
    recorded: list[Recorded] = field(default_factory=list, kw_only=True)
    """What policies recorded at its start."""
    turn: int = field(default=0, kw_only=True)
    """Its start, counted in the instants at which a frame can begin."""
    own_frames: list["Frame"] = field(default_factory=list, kw_only=True, repr=False)
    """Of a period: the frame of each of `packets`."""
    reception: Reception = field(init=False)


class Decoded(NamedTuple):
    """What a receiver has decided, at one time, of attempts that began in one frame."""

    time_s: float
    """At the gateway."""
    sent: Frame
    positions: Sequence[int]
    """Those attempts' places in `sent.packets`."""
    causes: Sequence[Cause | None]
    """For each, why it did not arrive intact."""
    received: dict[int, bytes] | None = None
    """Users' payloads as decoded, by position, where the model carries real bits."""
    slots: dict[int, SlotOutcome] | None = None
    """The equations of the slots in use, where the model was asked for them."""
    relay: Relay | None = None
    """With several receivers or with stations. `causes` are then those on the ground."""


Decisions = Sequence[Decoded]
"""All that a receiver decided while one frame arrived. A frame that held them would be a reference
cycle, which costs a sixth of a run's time in garbage collection."""


class IdlePeriod(NamedTuple):
    """Frames in which nothing was sent and no fate was settled. The counts are at its start."""

    first: int
    frames: int
    backlog: int
    queued: tuple[int, ...]
    retrying: tuple[int, ...] = ()
    """As in `Frame`."""
    arrivals: Sequence[Packet] = ()
    """Those that joined a queue, where the observer `is_brief`."""
    arrival_frames: Sequence[int] = ()

    def split(self, frames: int) -> tuple["IdlePeriod", "IdlePeriod"]:
        """Return its first so many frames, and the rest."""
        end, queued = self.first + frames, list(self.queued)
        cut = bisect.bisect_left(self.arrival_frames, end)
        for packet in self.arrivals[:cut]:
            queued[packet.group] += 1
        rest = end, self.frames - frames, self.backlog + cut, tuple(queued), self.retrying
        return (
            IdlePeriod(
                self.first, frames, *self[2:5], self.arrivals[:cut], self.arrival_frames[:cut]
            ),
            IdlePeriod(*rest, self.arrivals[cut:], self.arrival_frames[cut:]),
        )
