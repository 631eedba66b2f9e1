"""Where independent frames come from."""

from abc import ABC, abstractmethod

import numpy as np

import mac
from sim.network.choosers import Link, Record, chooser_of, put
from sim.network.feed import powers_of
from sim.network.outlook import fixed_sight
from sim.network.records import Frame, Packet, Sight
from sim.radio.bursts import Bursts, Offsets
from sim.radio.memoryless import MemorylessFrames, Source
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.scenario.traffic import Constant
from sim.streams import stream


class FrameSource(ABC):
    any_order: bool
    """Whether blocks can be drawn in any order, and by several threads at once."""
    has_recorded = False
    """Whether a policy has recorded a value."""

    @abstractmethod
    def draw(self, block: range) -> tuple[Bursts, Offsets]:
        """Return the frames, and for each the packets of each group."""

    def pass_over(self, block: range) -> None:
        """Hear that a block was counted before, by a run that this one resumes."""
        if not self.any_order:
            self.draw(block)


def frame_source(settings: Settings) -> FrameSource:
    plugged_in = any(group.policy.plugin for group in settings.terminals)
    return _Asked(settings) if plugged_in else _Compiled(settings)


def sources(settings: Settings) -> list[Source]:
    """A packet that draws no replica would draw again in a network, so here it draws some."""
    slots, found = settings.frame.slots, []
    for group, level in zip(settings.terminals, Radio(settings).setup.levels, strict=True):
        shares = {n: share for n, share in group.replica_shares(slots).items() if n}
        packets = settings.packets_a_frame(group)
        constant, powers_db = isinstance(group.traffic, Constant), group.replica_powers(slots)
        found.append(Source(packets, constant, shares or {1: 1}, level, powers_db))
    return found


class _Compiled(FrameSource):
    any_order = True

    def __init__(self, settings: Settings) -> None:
        self._frames = MemorylessFrames(sources(settings), settings.frame.slots, settings.seed)

    def draw(self, block: range) -> tuple[Bursts, Offsets]:
        return self._frames.draw(block.start, len(block))


class _Asked(FrameSource):
    """Asks each packet's policy in turn. Frames have as many packets as with a built-in policy."""

    any_order = False

    def __init__(self, settings: Settings) -> None:
        self._groups, self._slots, seed = settings.terminals, settings.frame.slots, settings.seed
        own = [source._replace(shares={1: 1}) for source in sources(settings)]
        self._sizes, self._levels = MemorylessFrames(own, self._slots, seed), [s.level for s in own]
        self._sights = [fixed_sight(settings, group) for group in self._groups]
        self._senders, self._load = stream(seed, "senders"), 0.0
        self._rngs = [stream(seed, "policy", at) for at in range(len(own))]
        link = Link(seed, self._slots, 0.0, Radio(settings).kind.refuses_powers)
        self._choosers = [
            chooser_of(group.policy, at, self._rngs[at], link, self._context)
            for at, group in enumerate(self._groups)
        ]

    def draw(self, block: range) -> tuple[Bursts, Offsets]:
        sizes = self._sizes.sizes(block.start, len(block))
        frames = [self._frame(*each) for each in zip(block, sizes.tolist(), strict=True)]
        levels = np.repeat(np.tile(self._levels, len(block)), sizes.ravel()).tolist()
        bursts = Bursts.of(block.start, [frame.slots for frame in frames], levels)
        self.has_recorded |= any(frame.recorded for frame in frames)
        powered = any(frame.powers_db for frame in frames)
        return bursts.powered(powers_of(frames)) if powered else bursts, sizes

    def _frame(self, index: int, sizes: list[int]) -> Frame:
        frame, first = Frame(index, 0.0, 0.0), 0
        for at, (group, size) in enumerate(zip(self._groups, sizes, strict=True)):
            for sender in self._senders.choice(group.count, size, size > group.count).tolist():
                packet = Packet(0, first + sender, at, 0.0, index, 1)
                while not (slots := self._choosers[at].choose(packet, frame, 1, self._sights[at])):
                    if plugin := group.policy.plugin:
                        what = "discarding" if isinstance(slots, mac.Discard) else "waiting"
                        raise plugin.misbehaviour(
                            "choose_slots",
                            f"returned no slot in frame {index}, but {what} needs time, and "
                            "independent frames have none; use experiment network",
                        )
                put(frame, packet, slots)
            first += group.count
        self._load = len(frame.packets) / self._slots
        return frame

    def _context(
        self,
        packet: Packet,
        frame: Frame,
        queue_length: int,
        sight: Sight,
        acked_s: float | None,
        record: Record,
    ) -> mac.PolicyContext:
        who = self._rngs[packet.group], self._slots, frame.index, packet.terminal
        return mac.PolicyContext(
            *who,
            load=self._load,
            elevation_deg=sight.elevation_deg,
            esn0_db=sight.esn0_db,
            record=record,
        )
