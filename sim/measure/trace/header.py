"""What stands beside a trace's tables. It is read without loading pyarrow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

FORMAT = 1
HEADER = "trace.json"


class About(NamedTuple):
    """The scenario and the point that a trace belongs to."""

    name: str = ""
    parameters: Mapping[str, Any] = {}


@dataclass(frozen=True)
class TraceHeader:
    """What it takes to read the tables."""

    format: int
    complete: bool
    slots: int
    slot_s: float
    propagation_s: float
    warmup_frames: int
    terminals: int
    collision_limit: int
    code_rate: float
    payload_bits: int
    symbol_bits: int = 1
    passes: Sequence[Sequence[float]] = ()
    groups: Sequence[str] = ()
    name: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    receivers: Sequence[str] = ()
    """Their names, where they pass packets on to the ground."""
    stations: Sequence[str] = ()
    start: str = "common"
    """`frame.start`. With own frames, a `frame` of the tables is a period of a frame's length."""
    memory_slots: int = 0
    step_slots: int = 0
    """Of a sliding receiver."""
    carriers: int = 1
