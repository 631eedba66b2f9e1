"""What the radio is told of a link."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import phy
from phy.carrier import Carrier
from phy.slot import Decodes
from sim.radio.frame_receiver import ReceivedFrame

DIVERSITIES = ("none", "packets", "equations")
ENDLESS = 2**62
"""A number of rounds that stands for no limit."""


class Decoder(NamedTuple):
    """A slot decoder that has yet to be made."""

    name: str
    key: str
    """A fingerprint of all that affects the decoder's output."""
    kind: type[phy.SlotDecoder]
    takes: frozenset[str]
    """Which of `max_iterations` and `stop_at_first_failure` it reads."""
    make: Callable[[], Decodes]


class Format(NamedTuple):
    """What terminals send.

    A cell is one slot on one carrier, with the number slot · carriers + carrier. Carriers do not
    interfere, so a receiver model takes each cell as a slot, and that is its word for it.
    """

    code: phy.Code
    code_key: str
    slots: int
    """The cells of a frame."""
    field_bits: int
    header_symbols: int
    seeds: int
    may_clash: bool
    """Whether each terminal picks its own seed."""
    symbol_bits: int
    sealed: bool
    """Whether each packet carries a check of its own, beside the CRC of its bursts."""
    carriers: int = 1
    overhead_bits: int = 0
    """Those of a CRC and a seal, where the model leaves these out."""

    @property
    def time_slots(self) -> int:
        return self.slots // self.carriers

    @property
    def word_symbols(self) -> int:
        return self.code.length // self.symbol_bits

    @property
    def rate(self) -> float:
        """Message bits a symbol."""
        return self.code.rate * self.symbol_bits


class Processing(NamedTuple):
    """What the receiver does. Each field is the scenario key of that name."""

    decoder: Decoder
    max_collision: int
    max_iterations: int
    error_detection: str
    crc_bits: int
    headers: str
    cancellation: str
    max_rounds: int | None
    exact_users: int

    @property
    def collision_limit(self) -> int:
        """The largest collision that the slot decoder is given and takes."""
        return min(self.max_collision, int(self.decoder.kind.max_users))


class OwnFrames(NamedTuple):
    """Each packet has a frame of its own, and the receiver slides. Times are in slots."""

    slotted: bool
    """Whether frames begin on the edges of slots."""
    memory: int
    step: int

    def in_cells(self, carriers: int) -> "OwnFrames":
        return OwnFrames(self.slotted, self.memory * carriers, self.step * carriers)


@dataclass(frozen=True)
class Setup:
    seed: int
    format: Format
    channel: phy.Channel
    spread_db: float
    """The deviation of a normal level that each attempt draws for all its replicas."""
    random_phase: bool
    max_offset: float
    """In cycles a symbol. Each attempt draws an offset within ± this for all its replicas."""
    repeats: bool
    """Whether a packet may have several replicas."""
    levels: tuple[float, ...]
    """Each group's power over the nominal."""
    processing: Processing
    options: Mapping[str, Any]
    """The values of the keys that belong to a single model."""
    levels_vary: bool = False
    """Whether each attempt brings a level of its own, as its range does."""
    plugin: Callable[[], Callable[[ReceivedFrame], set[int]]] | None = None
    """Makes a user's receiver, whose answers are checked."""
    diversity: str | None = None
    """One of `DIVERSITIES`, or None for a lone receiver that is itself the end of the link."""
    receivers: int = 1
    """How many there are. Where no satellite moves, each hears every burst."""
    own_frames: OwnFrames | None = None
    """In cells."""
    moves: bool = False
    """Whether the receivers move, so that each hears only some of the bursts."""
    senses: bool = False
    """Whether a load controller wants the energy in each cell."""

    @property
    def dimensions(self) -> int:
        """The real numbers in a sample."""
        return 2 if self.carrier else 1

    @property
    def carrier(self) -> Carrier | None:
        """None where all bursts lie on one axis, so that the channel is the paper's real one."""
        sent = self.format
        if not (self.random_phase or self.max_offset or sent.symbol_bits > 1):
            return None
        return Carrier(sent.word_symbols, sent.header_symbols, sent.symbol_bits, self.max_offset)


class Refusal(NamedTuple):
    keys: str
    """The keys involved, separated by spaces. The error points at the first that was typed."""
    message: str
