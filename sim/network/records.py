"""What the network tells its listeners."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Fate = Literal["pending", "delivered", "lost", "dropped", "corrupted"]
Cause = Literal[
    "faded",
    "interference",
    "collision_limit",
    "unsolved",
    "header_missed",
    "false_equation",
    "queue_full",
    "deadline",
]


@dataclass(slots=True, eq=False)
class Packet:
    """One packet's life so far. Times are in seconds on the environment's clock."""

    id: int
    terminal: int
    group: int
    """The position of its terminal's group in the scenario."""
    generated_s: float
    ready: int
    """The first frame in which it may next be sent."""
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


class SlotOutcome(NamedTuple):
    """One slot of a received frame. Packets are named by their position in the frame."""

    packets: list[int]
    gains: list[float]
    """One for each packet, or none on the collision channel."""
    equations: list[list[int]]
    """The packets of each decoded XOR, with -1 for a sender that the receiver imagined."""
    over_limit: bool = False
    missed: tuple[int, ...] = ()
    """The packets whose header was not detected."""


class HeaderErrors(NamedTuple):
    missed: int = 0
    false: int = 0
    found: int = 0
    squared_error: float = 0.0
    """Of the gains, summed over the headers found."""


@dataclass(slots=True)
class Reception:
    """What became of a frame's packets."""

    causes: list[Cause | None]
    """For each packet, why it did not arrive intact."""
    rank: int
    heard: int
    """How many senders the receiver knows of."""
    headers: HeaderErrors | None = None
    received: dict[int, bytes] | None = None
    """Users' payloads as decoded, where the model carries real bits."""
    slots: dict[int, SlotOutcome] | None = None
    """The slots in use, where the model was asked for them."""


@dataclass(slots=True, eq=False)
class Frame:
    """All that happened in one frame."""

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
    reception: Reception = field(init=False)
