"""The interface of a built-in receiver model. What serves one model alone is in that model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

import phy
from mac.design import Evolution
from phy.arrays import Floats, Indices
from phy.slot import MAX_USERS
from sim.errors import LimitError
from sim.radio.attempts import TICKS, Attempts
from sim.radio.bursts import NOMINAL, Bursts, Codes, Fates, Pooled
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.copies import Copies
from sim.radio.setup import ENDLESS, Refusal, Setup
from sim.radio.sliding.window import Window
from sim.radio.waveform.seal import SEAL_BITS

CHANNEL_KEYS = (
    "channel",
    "terminals.snr_offset_db",
    "terminals.eirp",
    *(f"link.{key}" for key in ("frequency", "eirp", "g_over_t", "losses_db", "gain_db")),
)
DECODER_KEYS = (
    "receiver.decoder",
    "receiver.max_collision",
    "receiver.max_iterations",
    "receiver.stop_at_first_failure",
    "frame.field_bits",
)
CANCELLATION_KEYS = ("receiver.cancellation", "receiver.max_rounds")
RADIO_KEYS = (
    *CHANNEL_KEYS,
    *DECODER_KEYS,
    *CANCELLATION_KEYS,
    "receiver.exact_users",
    "receiver.crc_bits",
    "frame.seeds",
)
"""The keys, or sections of them, that only a model reads, and that several share."""
PACKETS_A_FRAME, BURSTS_A_FRAME = 1_000_000, 10_000_000


class RealBits(NamedTuple):
    """A value that only a model with real bits can represent. Others take the ideal one."""

    value: str
    fault: str
    """What they then leave out."""


REAL_BITS = {
    "receiver.headers": RealBits("detected", "missed and false headers"),
    "receiver.error_detection": RealBits("crc", "wrong words that pass the CRC"),
    "frame.seed_choice": RealBits("random", "seeds that clash"),
}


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
    """Takes the number of threads, and a callback for the share that is done."""


class ReceiverModel(ABC):
    """A frame's fates depend on the seed, its number and its bursts, and on no other frame."""

    name: ClassVar[str]
    reads: ClassVar[tuple[str, ...]]
    """Which of `RADIO_KEYS` matter to it."""
    options: ClassVar[Mapping[str, Option]] = {}
    lacks: ClassVar[tuple[str, ...]] = ()
    """The kinds of cancellation that it cannot represent."""
    has_bits: ClassVar[bool] = False
    """Whether it has real bits and samples. Otherwise its `Setup` has none of `REAL_BITS`."""
    slow: ClassVar[bool] = False
    """Whether a frame takes long enough to be worth journalling, or sending to another process."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        """Return what became of the packets, and if `detailed` of each slot."""

    def window(self, receiver: int, detailed: bool) -> Window:
        """Return a new sliding receiver, for `Setup.own_frames`. Each has its own channel."""
        raise NotImplementedError(f"the {self.name} model takes one frame at a time")

    @classmethod
    def frames_at_once(cls, setup: Setup) -> int:
        """Return the most frames that it gains from receiving together."""
        return 1 if cls.slow else ENDLESS

    @classmethod
    def gives_xors(cls, setup: Setup) -> bool:
        """Return whether a slot can yield an XOR of packets."""
        return False

    @classmethod
    def pools(cls, setup: Setup) -> bool:
        """Return whether receivers pass XORs on, for the ground to solve."""
        return setup.diversity == "equations" and cls.gives_xors(setup)

    def pool(self, heard: Bursts, fates: Fates, copies: Copies) -> Pooled:
        """Solve each frame's receptions together, in order. `heard` has them as frames."""
        raise NotImplementedError(f"the {self.name} model has no equations")

    def table_use(self, bursts: Bursts, causes: Codes, fates: Fates, edges: Indices) -> Floats:
        """Return `Fates.table_use`, where frame f has the `fates`' frames from edges[f] on."""
        return NOMINAL

    def load_kernels(self, largest: int = MAX_USERS) -> None:
        """Receive collisions up to that size, so that no later frame waits for a kernel."""
        slots, most = self.setup.format.slots, min(self.collision_limit(self.setup), largest)
        frames = [[sorted({0, at % slots}) for at in range(size + 1)] for size in range(most)]
        for first, frame in enumerate(frames + frames, 2**40):
            if not self.excess(self.setup, len(frame), 2 * len(frame)):
                self._rehearse(Bursts.of(first, [frame]))

    def _rehearse(self, frame: Bursts) -> None:
        if not (own := self.setup.own_frames):
            self.receive(frame)
            return
        window = self.window(0, False)
        begins = np.arange(frame.packet_starts.size - 1) * self.setup.format.carriers
        window.put(Attempts.of(0, begins * TICKS, frame))
        window.advance(own.step + self.setup.format.slots)

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        """Yield each reason why it cannot run."""
        if (kind := setup.processing.cancellation) in cls.lacks:
            yield Refusal(
                "receiver.cancellation receiver.model",
                f"the {cls.name} model cannot represent {kind}; "
                "use receiver.model waveform in a network",
            )
        yield from CANCELLATIONS[setup.processing.cancellation].refusals(setup.processing)

    @classmethod
    def unused(cls, setup: Setup) -> dict[str, str]:
        """Return the keys that it reads but that other keys disable, each with the reason."""
        processing = setup.processing
        kind = f"with receiver.cancellation {processing.cancellation}"
        found = dict.fromkeys(CANCELLATIONS[processing.cancellation].ignores, kind)
        if setup.channel.fading != "rice":
            found["channel.k_factor_db"] = "unless channel.fading is rice"
        return found

    @classmethod
    def excess(cls, setup: Setup, packets: float, bursts: float) -> str | None:
        """Return why a frame of this size is over the model's limits, or None if it is not."""
        if packets > PACKETS_A_FRAME:
            return too_many(packets, PACKETS_A_FRAME, "packets")
        return too_many(bursts, BURSTS_A_FRAME, "bursts") if bursts > BURSTS_A_FRAME else None

    @classmethod
    def preparations(cls, setup: Setup) -> Iterator[Preparation]:
        """Yield what is missing from the cache, the slowest first."""
        yield from ()

    @classmethod
    def usual_collision(cls, decoder: type[phy.SlotDecoder]) -> int | None:
        """Return its own default of `max_collision` with a built-in decoder, if it has one."""
        return None

    @classmethod
    def collision_limit(cls, setup: Setup) -> int:
        """Return the largest collision from which the receiver can get anything."""
        return PACKETS_A_FRAME

    @classmethod
    def weakest_gain(cls, setup: Setup) -> float:
        """Return the gain under which a lone burst is likely to fail."""
        return 0.0

    @classmethod
    def evolution(cls, setup: Setup) -> Evolution | None:
        """Return the slot's model for density evolution, if that applies."""
        return None


def rounds_of(setup: Setup) -> int:
    """Return how many rounds of cancellation may follow the first pass, as a kernel takes it."""
    rounds = CANCELLATIONS[setup.processing.cancellation].rounds(setup.processing)
    return ENDLESS if rounds is None else rounds


def packet_bits(setup: Setup, precoding_bits: int) -> int:
    """Return what is left of a message after the CRC, in whole symbols of the field."""
    crc = setup.processing.crc_bits if setup.processing.error_detection == "crc" else 0
    return (setup.format.code.message_bits - crc) // precoding_bits * precoding_bits


def payload_bits(setup: Setup, precoding_bits: int) -> int:
    sent = setup.format
    return packet_bits(setup, precoding_bits) - SEAL_BITS * sent.sealed - sent.overhead_bits


def check_size(model: ReceiverModel, bursts: Bursts) -> None:
    """Raise `LimitError` for a frame that retries or a plug-in have taken past a limit."""
    if not model.excess(model.setup, bursts.packet_starts.size - 1, bursts.slots.size):
        return
    starts = bursts.frame_starts
    sizes = np.diff(starts), np.diff(bursts.packet_starts[starts])
    for at in (int(each.argmax()) for each in sizes):
        if found := model.excess(model.setup, sizes[0][at], sizes[1][at]):
            raise LimitError(f"frame {bursts.first + at}: {found}")


def too_many(count: float, limit: int, what: str) -> str:
    return (
        f"{count:,.0f} {what} in a frame are above the limit of {limit:,}; "
        "lower the load or frame.slots"
    )
