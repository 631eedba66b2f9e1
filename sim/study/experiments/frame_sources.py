"""Where independent frames come from."""

from abc import ABC, abstractmethod

import numpy as np

import mac
from sim.network.channel import cells_of, powers_of
from sim.network.choosers import Link, put
from sim.network.plan import plan_of
from sim.network.plugin_chooser import Record, chooser_of
from sim.network.records import Frame, LinkState, Packet
from sim.radio.bursts import Bursts, Offsets
from sim.radio.memoryless import MemorylessFrames, Source
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.scenario.schema.traffic import Constant
from sim.streams import stream

_PLUGIN_BLOCK_CELLS = 2**14


class FrameSource(ABC):
    any_order: bool
    """Whether blocks can be drawn in any order, and by several threads at once."""
    has_recorded = False
    """Whether a policy has recorded a value."""

    @abstractmethod
    def draw(self, block: range) -> tuple[Bursts, Offsets]:
        """Return the frames, and for each the packets of each group."""

    def pass_over(self, block: range) -> None:
        """Skip a block that an interrupted run has counted, keeping the random streams in step."""
        if not self.any_order:
            self.draw(block)


def frame_source(settings: Settings) -> FrameSource:
    plugged_in = any(group.policy.plugin for group in settings.terminals)
    return _FromPolicies(settings) if plugged_in else _Compiled(settings)


def block_frames(settings: Settings, cells: int) -> int:
    """Return the frames in a block of about so many bursts and slots."""
    bursts = sum(
        settings.packets_a_frame(group) * degree * share
        for group in settings.terminals
        for degree, share in group.replica_shares(settings.frame.slots).items()
    )
    if any(group.policy.plugin for group in settings.terminals):
        cells = min(cells, _PLUGIN_BLOCK_CELLS)
    return max(int(cells / (bursts + settings.cells)), 1)


def sources(settings: Settings) -> list[Source]:
    slots, found = settings.frame.slots, []
    for group, level in zip(settings.terminals, Radio(settings).setup.levels, strict=True):
        shares = group.attempt_shares(slots)
        packets = settings.packets_a_frame(group)
        constant, powers_db = isinstance(group.traffic, Constant), group.replica_powers(slots)
        found.append(Source(packets, constant, shares, level, powers_db, group.first_at_once))
    return found


def compiled_frames(settings: Settings, own: list[Source]) -> MemorylessFrames:
    return MemorylessFrames(own, settings.frame.slots, settings.seed, settings.frame.carriers)


class _Compiled(FrameSource):
    any_order = True

    def __init__(self, settings: Settings) -> None:
        self._frames = compiled_frames(settings, sources(settings))

    def draw(self, block: range) -> tuple[Bursts, Offsets]:
        return self._frames.draw(block.start, len(block))


class _FromPolicies(FrameSource):
    """Calls each packet's policy in turn. Frames have as many packets as with a built-in policy."""

    any_order = False

    def __init__(self, settings: Settings) -> None:
        plan, seed = plan_of(settings), settings.seed
        self._plans, self._slots = plan.groups, settings.frame.slots
        self._carriers = settings.frame.carriers
        own = [source._replace(shares={1: 1}) for source in sources(settings)]
        self._sizes, self._levels = compiled_frames(settings, own), [s.level for s in own]
        self._senders, self._load = stream(seed, "senders"), 0.0
        self._rngs = [stream(seed, "policy", at) for at in range(len(own))]
        link = Link(seed, self._slots, self._carriers, plan.refuses_powers)
        self._choosers = [
            chooser_of(group.policy, at, self._rngs[at], link, self._context)
            for at, group in enumerate(settings.terminals)
        ]

    def draw(self, block: range) -> tuple[Bursts, Offsets]:
        sizes = self._sizes.sizes(block.start, len(block))
        frames = [self._frame(*each) for each in zip(block, sizes.tolist(), strict=True)]
        levels = np.repeat(np.tile(self._levels, len(block)), sizes.ravel()).tolist()
        bursts = Bursts.of(block.start, [cells_of(f, self._carriers) for f in frames], levels)
        self.has_recorded |= any(frame.recorded for frame in frames)
        powered = any(frame.powers_db for frame in frames)
        return bursts.powered(powers_of(frames)) if powered else bursts, sizes

    def _frame(self, index: int, sizes: list[int]) -> Frame:
        frame = Frame(index, 0.0, 0.0)
        for at, (own, size) in enumerate(zip(self._plans, sizes, strict=True)):
            group = own.keys
            for sender in self._senders.choice(group.count, size, size > group.count).tolist():
                packet = Packet(0, own.first + sender, at, 0.0, index, 1)
                while not (slots := self._choosers[at].choose(packet, frame, 1, own.link)):
                    if plugin := group.policy.plugin:
                        what = "discarding" if isinstance(slots, mac.Discard) else "waiting"
                        raise plugin.misbehaviour(
                            "choose_slots",
                            f"returned no slot in frame {index}, but {what} needs time, and "
                            "the frames experiment has none; use experiment network",
                        )
                put(frame, packet, slots)
        self._load = len(frame.packets) / self._slots / self._carriers
        return frame

    def _context(
        self,
        packet: Packet,
        frame: Frame,
        queue_length: int,
        state: LinkState,
        acked_s: float | None,
        record: Record,
    ) -> mac.PolicyContext:
        who = self._rngs[packet.group], self._slots, frame.index, packet.terminal
        return mac.PolicyContext(
            *who,
            load=self._load,
            elevation_deg=state.elevation_deg,
            esn0_db=state.esn0_db,
            record=record,
            carriers=self._carriers,
        )
