"""Measuring one group of terminals, by each packet's own times."""

import operator
from collections import Counter
from dataclasses import replace

import numpy as np

from sim.measure import powers, split, spread
from sim.measure.ages import Ages, StoredAges
from sim.measure.batches import MINI_BATCHES
from sim.measure.delays import Delays
from sim.measure.plan import GroupFacts, MeterPlan
from sim.measure.spread import TerminalMeter
from sim.measure.tally import COUNTERS, Counters, Tally
from sim.network import waits
from sim.network.records import ON_PURPOSE, Frame, Message, Packet
from sim.stats.arrays import Floats, Indices
from sim.stats.sums import Sums

_VALUES = operator.attrgetter(*COUNTERS)


class GroupMeter:
    """It collects in plain numbers and lists, and `flush` moves those into arrays."""

    def __init__(self, facts: GroupFacts, plan: MeterPlan) -> None:
        self._facts, self._frame_s, self._propagation_s = facts, plan.frame_s, plan.propagation_s
        self._own_frames, stores = bool(plan.verdict_frames), bool(plan.stations)
        self.counters, self._causes = Counters(), Counter[str]()
        ages = StoredAges if stores else Ages
        self.ages = ages(facts.first, facts.terminals, facts.in_use) if facts.has_age else None
        self.delays = Delays(plan.least_air_s, plan.propagation_s, np.zeros((MINI_BATCHES, 0)))
        self.message_delays = (
            replace(self.delays, counts=self.delays.counts.copy()) if facts.cut > 1 else None
        )
        self._message_delays_s: list[float] = []
        self.terminals = TerminalMeter(facts.first, facts.terminals) if plan.has_shadows else None
        self.powers_db: list[float] = []
        self._delays_s: list[float] = []
        self._frame_waits_s: list[float] = []
        """Of each delivered packet: the time until its first attempt."""
        self._waited, self._parts_s = list[int](), list[float]()
        """The places in those lists of the packets that logged waits, and all their parts."""
        self._downs_s: list[float] | None = [] if stores else None
        """Of each delivered packet: its time on board, and on the way down."""
        self._split, self._chain_s = split.blank(), 0.0
        self._arrived = self.handed_over = self.queue_max = 0
        self.unfinished = 0
        """The packets that are under way."""

    @property
    def is_settled(self) -> bool:
        """Whether a burst or a file has brought all its packets, and all have met their fate."""
        arrived = self._arrived + self.counters.arrivals
        return self._facts.packets is None or (
            arrived == self._facts.packets and not self.unfinished
        )

    def arrive_early(self) -> None:
        """Count a packet that was generated in the warm-up."""
        self.unfinished += 1
        self._arrived += 1

    def finish_early(self, packet: Packet, frame: Frame) -> None:
        """Count a packet that ends in the warm-up, where only its age and retry chain matter."""
        self.unfinished -= 1
        if self.ages and (arrived_s := _arrived_s(packet)) is not None:
            self.ages.deliver(packet.terminal, packet.generated_s, arrived_s)
        if packet.attempts > 1:
            self._note_chain(packet, frame)

    def deliver(self, packet: Packet, frame: Frame) -> float:
        """Count a delivered packet, and return its delay."""
        generated_s, sent_s, finished_s = packet.generated_s, packet.first_sent_s, packet.finished_s
        assert sent_s is not None and finished_s is not None
        self.unfinished -= 1
        if packet.waits:
            self._waited.append(len(self._delays_s))
            self._parts_s += waits.totals(generated_s, packet.waits).values()
            self.counters.pass_wait_s += packet.pass_wait_s
            if packet.attempts > 1:
                self._note_chain(packet, frame)
        self._delays_s.append(delay_s := finished_s - generated_s)
        self._frame_waits_s.append(sent_s - generated_s)
        if self._downs_s is not None and (route := packet.route):
            self._downs_s += route.stored_s, route.downlink_s
        if packet.message:
            self._join(packet, packet.message)
        elif self.ages:
            self.ages.deliver(packet.terminal, generated_s, finished_s)
        return delay_s

    def _join(self, packet: Packet, message: Message) -> None:
        """Count a message of several packets, when the last of them has met its fate."""
        if (arrived_s := _arrived_s(packet)) is None:
            self.counters.messages_failed += message.closed_by == packet.id
            return
        self._message_delays_s.append(arrived_s - packet.generated_s)
        if self.ages:
            self.ages.deliver(packet.terminal, packet.generated_s, arrived_s)

    def fail(self, packet: Packet, frame: Frame) -> None:
        """Count a packet that was lost, corrupted or dropped."""
        assert packet.cause
        counters = self.counters
        self.unfinished -= 1
        self._causes[packet.cause] += 1
        if packet.message:
            self._join(packet, packet.message)
        if packet.attempts > 1:
            self._note_chain(packet, frame)
        if packet.fate == "lost":
            counters.lost += 1
        elif packet.fate == "corrupted":
            counters.corrupted += 1
        else:
            counters.dropped += 1
            counters.withdrawn += packet.cause in ON_PURPOSE
            left_s = packet.finished_s or 0
            was_counted = packet.cause == "replaced" and left_s >= frame.start_s
            if was_counted or (self._own_frames and packet.cause != "queue_full"):
                counters.queued_s -= frame.end_s - left_s

    def _note_chain(self, packet: Packet, frame: Frame) -> None:
        self._chain_s = max(self._chain_s, frame.start_s - (packet.first_sent_s or 0))

    def flush(self, mini_batch: int, row: Sums, now_s: float) -> None:
        """Add what has been collected up to `now_s` to the group's `row` for a mini-batch."""
        counters, self.counters = self.counters, Counters()
        if self.ages:
            self.ages.add_to(counters, now_s)
        if self.powers_db:
            terms = powers.terms(np.array(self.powers_db)).sum(axis=0)
            counters.extra_energy, counters.power_db, counters.squared_db = terms
            self.powers_db.clear()
        if self._delays_s:
            delays_s = np.array(self._delays_s)
            self.delays.add(mini_batch, delays_s)
            parts = split.of(self.delays, delays_s, self._take_parts(delays_s))
            self._split = split.added(self._split, parts)
            counters.delivered, counters.delay_s = len(self._delays_s), sum(self._delays_s)
            self._delays_s.clear()
        if self.message_delays and (own_s := self._message_delays_s):
            self.message_delays.add(mini_batch, own_s)
            counters.messages_delivered, counters.message_delay_s = len(own_s), sum(own_s)
            own_s.clear()
        row.values[: len(COUNTERS)] += _VALUES(counters)
        row.add(self._causes)
        self._causes.clear()
        self._arrived += counters.arrivals

    def _take_parts(self, delays_s: Floats) -> Floats:
        """Return (packets, PARTS). Most packets have only waited for their frame."""
        seconds, column = np.zeros((delays_s.size, len(waits.PARTS))), waits.PARTS.index
        seconds[:, column("frame")] = self._frame_waits_s
        if self._parts_s:
            seconds[self._waited] = np.array(self._parts_s).reshape(-1, len(waits.PARTS))
        seconds[:, column("propagation")] = self._propagation_s
        if self._downs_s:
            seconds[:, [column("stored"), column("propagation")]] += np.reshape(
                self._downs_s, (-1, 2)
            )
            self._downs_s.clear()
        seconds[:, column("air")] += delays_s - seconds.sum(axis=1)  # until it was decoded
        self._waited.clear()
        self._parts_s.clear()
        self._frame_waits_s.clear()
        return seconds

    def tally(self, sums: Sums, starts: Indices, stop: int) -> Tally:
        """Return the group's tally, with its mini-batches merged from each start to the next."""
        delays, chain = self.delays.regrouped(starts, stop), round(self._chain_s / self._frame_s)
        return Tally(
            sums,
            delays,
            self.handed_over,
            self.queue_max,
            chain,
            split=self._split,
            message_delays=self.message_delays and self.message_delays.regrouped(starts, stop),
            by_terminal=self.terminals.table() if self.terminals else spread.blank(),
        )


def _arrived_s(packet: Packet) -> float | None:
    """Return when a whole message arrived, if this packet has completed one."""
    if not (message := packet.message):
        return None if packet.cause else packet.finished_s
    return message.finished_s if message.closed_by == packet.id and message.is_intact else None
