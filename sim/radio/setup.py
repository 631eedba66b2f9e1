"""What the radio is told of a link."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import phy
from phy.arrays import Floats


class Decodes(Protocol):
    def decode(self, samples: Floats, gains: Floats, check: phy.Check) -> list[phy.Equation]: ...


class Decoder(NamedTuple):
    """A slot decoder that has yet to be made."""

    name: str
    key: str
    """It changes with anything that changes what is decoded."""
    kind: type[phy.SlotDecoder]
    takes: frozenset[str]
    """Which of `max_iterations` and `stop_at_first_failure` it reads."""
    make: Callable[[], Decodes]


class Format(NamedTuple):
    """What terminals send."""

    code: phy.Code
    code_key: str
    slots: int
    field_bits: int
    header_symbols: int
    seeds: int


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


@dataclass(frozen=True)
class Setup:
    seed: int
    format: Format
    channel: phy.Channel
    spread_db: float
    """The deviation of a normal level that each attempt draws for all its replicas."""
    repeats: bool
    """Whether a packet may have several replicas."""
    levels: tuple[float, ...]
    """Each group's power over the nominal."""
    processing: Processing
    options: Mapping[str, Any]
    """The values of the keys that belong to a single model."""


class Refusal(NamedTuple):
    keys: str
    """The keys involved, separated by spaces. The first that was typed takes the blame."""
    message: str
