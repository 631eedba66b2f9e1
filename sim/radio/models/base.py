"""The interface of a receiver model: what it says of itself, and what it does."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

import phy
from mac.design import Evolution, on_collisions
from phy.arrays import Floats
from sim.radio.bursts import Bursts, Fates
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.seal import SEAL_BITS
from sim.radio.setup import Refusal, Setup

CHANNEL_KEYS = (
    "channel",
    "terminals.snr_offset_db",
    "terminals.eirp",
    *(f"link.{key}" for key in ("frequency", "eirp", "g_over_t", "losses_db")),
)
DECODER_KEYS = (
    "receiver.decoder",
    "receiver.max_collision",
    "receiver.max_iterations",
    "receiver.stop_at_first_failure",
    "frame.field_bits",
)
RADIO_KEYS = (
    *CHANNEL_KEYS,
    *DECODER_KEYS,
    "receiver.max_rounds",
    "receiver.exact_users",
    "receiver.crc_bits",
    "frame.seeds",
)
"""The keys, or sections of them, that only a model reads, and that several share."""
BURSTS_A_FRAME = 10_000_000


class Option(NamedTuple):
    """A key under `receiver` that belongs to one model. The schema is made from it."""

    default: Any
    description: str
    takes: tuple[Any, ...] | type
    """The least and the greatest number, or all the words, or the type of what a file holds."""


class Preparation(NamedTuple):
    """Slow work whose outcome is cached, and that points can share."""

    key: str
    label: str
    do: Callable[[int, Callable[[float], object]], object]
    """Takes the threads to use, and a function that hears which share is done."""


class ReceiverModel(ABC):
    """A frame's fates depend on the seed, its number and its bursts, and on no other frame."""

    name: ClassVar[str]
    reads: ClassVar[tuple[str, ...]]
    """Which of `RADIO_KEYS` matter to it."""
    options: ClassVar[Mapping[str, Option]] = {}
    rivals: ClassVar[tuple[str, ...]] = ()
    """Those of its `options` of which only one can be given."""
    lacks: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The values of keys under `receiver` that it cannot represent."""
    hears_seeds: ClassVar[bool] = False
    """Whether it can represent seeds that clash."""
    refuses_powers: ClassVar[str] = ""
    """Why it cannot run with powers that a policy has chosen, if it cannot."""
    most_packets: ClassVar[int] = 1_000_000
    """In one frame."""
    slow: ClassVar[bool] = False
    """Whether a frame takes long enough to be worth a journal, and a trip to another process."""
    starts_plain: ClassVar[bool] = False
    """Whether a short run does without numba."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        rounds = CANCELLATIONS[setup.processing.cancellation].rounds(setup.processing)
        self.rounds = 2**62 if rounds is None else rounds
        """How many rounds of cancellation may follow the first pass."""

    @abstractmethod
    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        """Return what became of the packets, and if `detailed` of each slot."""

    def load_kernels(self) -> None:
        """Receive frames with collisions of each size, so that no later one waits for a kernel."""
        slots, sizes = (
            self.setup.format.slots,
            range(1, min(self.collision_limit(self.setup), 12) + 1),
        )
        frames = [[sorted({0, at % slots}) for at in range(size)] for size in sizes]
        for first, frame in enumerate(frames + frames, 2**40):
            if not self.excess(self.setup, len(frame), 2 * len(frame)):
                self.receive(Bursts.of(first, [frame]))

    def table_effects(self, use: Floats) -> Floats:
        """Return `TableUse.effects` for a sum of `Fates.table_use`, or nothing without a table."""
        return np.zeros(0)

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        """Yield each reason why it cannot run."""
        processing = setup.processing
        for key, values in cls.lacks.items():
            if (value := getattr(processing, key)) in values:
                yield Refusal(
                    f"receiver.{key} receiver.model",
                    f"the {cls.name} model cannot represent {value}; "
                    "use receiver.model waveform in a network",
                )
        if setup.format.may_clash and not cls.hears_seeds:
            yield Refusal(
                "frame.seed_choice receiver.model",
                f"the {cls.name} model cannot represent seeds that clash; "
                "use receiver.model waveform in a network",
            )
        yield from CANCELLATIONS[processing.cancellation].refusals(processing)

    @classmethod
    def unused(cls, setup: Setup) -> dict[str, str]:
        """Return the keys of its own that other keys put out of play, each with the reason."""
        processing = setup.processing
        kind = f"with receiver.cancellation {processing.cancellation}"
        found = dict.fromkeys(CANCELLATIONS[processing.cancellation].ignores, kind)
        if setup.channel.fading != "rice":
            found["channel.k_factor_db"] = "unless channel.fading is rice"
        return found

    @classmethod
    def excess(cls, setup: Setup, packets: float, bursts: float) -> str | None:
        """Return why it cannot take such a frame, if it cannot."""
        if packets > cls.most_packets:
            return too_many(packets, cls.most_packets, "packets")
        return too_many(bursts, BURSTS_A_FRAME, "bursts") if bursts > BURSTS_A_FRAME else None

    def excess_of(self, bursts: Bursts) -> str | None:
        """Return what is wrong with the largest frame. Retries and plug-ins can pass a limit."""
        if not self.excess(self.setup, bursts.packet_starts.size - 1, bursts.slots.size):
            return None
        starts = bursts.frame_starts
        sizes = np.diff(starts), np.diff(bursts.packet_starts[starts])
        for at in (int(each.argmax()) for each in sizes):
            if found := self.excess(self.setup, sizes[0][at], sizes[1][at]):
                return f"frame {bursts.first + at}: {found}"
        return None

    @classmethod
    def hears_powers(cls) -> bool:
        """Return whether a replica's power changes what is received."""
        return "channel" in cls.reads and not cls.refuses_powers

    @classmethod
    def precoding_bits(cls, setup: Setup) -> int:
        """Return the m of GF(2^m), or 1 where terminals have no use for precoding."""
        return 1

    @classmethod
    def packet_bits(cls, setup: Setup) -> int:
        """Return what is left of a message after the CRC, in whole symbols of the field."""
        crc = setup.processing.crc_bits if setup.processing.error_detection == "crc" else 0
        symbol = cls.precoding_bits(setup)
        return (setup.format.code.message_bits - crc) // symbol * symbol

    @classmethod
    def payload_bits(cls, setup: Setup) -> int:
        return cls.packet_bits(setup) - SEAL_BITS * setup.format.may_clash

    @classmethod
    def usual_collision(cls, decoder: type[phy.SlotDecoder]) -> int | None:
        """Return its own default of `max_collision` with a built-in decoder, if it has one."""
        return None

    @classmethod
    def largest_collision(cls, decoder: type[phy.SlotDecoder]) -> int:
        """Return the largest `max_collision` that it takes."""
        return 10_000

    @classmethod
    def collision_limit(cls, setup: Setup) -> int:
        """Return the largest collision from which the receiver can get anything."""
        return setup.processing.max_collision

    @classmethod
    def peeling_limit(cls, setup: Setup) -> int | None:
        """Return K if it is the collision channel for K packets, cancelled to the very end."""
        return None

    @classmethod
    def evolution(cls, setup: Setup) -> Evolution | None:
        """Return what density evolution takes a slot to do, if that applies."""
        limit = cls.peeling_limit(setup)
        return on_collisions(limit) if limit else None

    @classmethod
    def weakest_gain(cls, setup: Setup) -> float:
        """Return the gain under which a lone burst is likely to fail."""
        return 0.0

    @classmethod
    def hides_equal_gains(cls, setup: Setup) -> bool:
        """Return whether gains are so alike that collisions fail for want of random phases."""
        return False

    @classmethod
    def samples(cls, setup: Setup) -> int | None:
        """Return from how few stored slots it draws a slot's outcome, if it does."""
        return None

    @classmethod
    def preparations(cls, setup: Setup) -> Iterator[Preparation]:
        """Yield what is missing from the cache, the slowest first."""
        yield from ()


def too_many(count: float, limit: int, what: str) -> str:
    return (
        f"{count:,.0f} {what} in a frame are above the limit of {limit:,}; "
        "lower the load or frame.slots"
    )
