"""The gateway's receiver where each packet has its own frame."""

import bisect
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from phy.arrays import Floats
from sim.network.channel import bursts_of
from sim.network.plan import Plan
from sim.network.receiver import Receiver
from sim.network.records import Decisions, Decoded, Frame, Reception, Relay, Route, WindowLog
from sim.radio.attempts import NO_VERDICTS, TICKS, Attempts, Verdicts
from sim.radio.bursts import CAUSES, HeaderErrors
from sim.radio.models.table import table_effects
from sim.scenario.radio import Radio

_NO_TABLE = np.zeros((0, 0))


class SlidingFrames(Receiver):
    """Gives the model's window the attempts as they begin, and its verdicts their times."""

    def __init__(self, plan: Plan, radio: Radio, *, detailed: bool = False) -> None:
        self._plan, self._timing, self._detailed = plan, plan.timing, detailed
        self.model, sky = radio.make(), plan.constellation
        self.window = radio.window(
            self.model, detailed, sky.stores(plan.timing.cell_s) if sky else None
        )
        self._ticks_a_turn = self._timing.slots * TICKS // self._timing.span
        self._looks_ahead = not (self.model.slow or detailed or plan.relays)
        """Whether it decodes all that has been sent in one call. Only verdicts can then wait."""
        self._coming: deque[Frame] = deque()
        self._sent: dict[int, Frame] = {}
        """By number, the attempts that await a verdict."""
        self._count = self._reached = self._opened = 0
        self._waiting: list[tuple[int, int, int]] = []
        """The times, causes and numbers of verdicts that lie ahead, the latest first."""
        self._period = -1

    def begin(self, frame: Frame) -> None:
        """Take the attempt of an own frame."""
        self._coming.append(frame)

    def put(self, frame: Frame) -> None:
        self._opened = frame.index * self._timing.slots

    def advance(self, frame: Frame, now_s: float) -> Decisions:
        timing, first = self._timing, frame.index * self._timing.slots
        until = first + round((now_s - timing.propagation_s - frame.start_s) / timing.slot_s)
        if frame.index != self._period:
            self._period = frame.index
            frame.reception = Reception([], 0, 0, log=WindowLog() if self._detailed else None)
            self.window.listen_from(first)
        found = NO_VERDICTS
        if until > self._reached:
            self._reached = max(until, self._opened) if self._looks_ahead else until
            self._take(self._reached, frame.reception.log)
            listens = self._plan.has_false_alarms or frame.reception.headers  # to whole periods
            if listens or self.window.is_busy:
                found = self.window.advance(self._reached)

        def time_s(time: int) -> float:
            return now_s - (until - time) * timing.slot_s

        decisions = (
            self._relayed(found, time_s) if found.relaying else self._due(found, until, time_s)
        )
        self._note(frame, found, decisions)
        if self._plan.control and until == first + timing.slots:
            frame.reception.energies = self.window.energies(frame.index)
        return decisions

    def _take(self, until: int, log: WindowLog | None) -> None:
        """Give the window the attempts that begin before a slot edge."""
        frames, end = list[Frame](), until * TICKS // self._ticks_a_turn
        while self._coming and self._coming[0].turn < end:
            frames.append(self._coming.popleft())
        if not frames:
            return
        sky, setup = self._plan.constellation, self.model.setup
        bursts = bursts_of(frames, setup, by_sight=not sky, with_data=self.model.slow)
        begins = np.array([frame.turn for frame in frames]) * self._ticks_a_turn
        hearers = sky.hearers(frames, self._timing.span) if sky else None
        self.window.put(Attempts.of(self._count, begins, bursts)._replace(hearers=hearers))
        self._sent |= (numbered := dict(enumerate(frames, self._count)))
        if log:
            log.begun.append((numbered, hearers))
        self._count += len(frames)

    def _due(self, found: Verdicts, until: int, time_s: Callable[[int], float]) -> list[Decoded]:
        if found.numbers.size:
            columns = (each.tolist() for each in (-found.times, -found.numbers, found.causes))
            self._waiting = sorted([*self._waiting, *zip(*columns, strict=True)])
        cut, received = bisect.bisect_left(self._waiting, (-until,)), found.received or {}
        decisions = [
            Decoded(time_s(-time), self._sent.pop(-n), (0,), (CAUSES[cause],), _data(received, -n))
            for time, n, cause in reversed(self._waiting[cut:])
        ]
        del self._waiting[cut:]
        return decisions

    def _relayed(self, found: Verdicts, time_s: Callable[[int], float]) -> list[Decoded]:
        assert found.relaying
        decisions, columns = [], (each.tolist() for each in found[:3])
        for number, time, cause, way, acked in zip(*columns, *found.relaying[:2], strict=True):
            route, earlier_s = (
                way and Route(*way[1:]),
                (time - way.time if way else 0) * self._timing.slot_s,
            )
            relay = Relay([route], [acked], _NO_TABLE, earlier_s=earlier_s)
            outcome = (CAUSES[cause],), _data(found.received or {}, number), None, relay
            decisions.append(Decoded(time_s(time), self._sent.pop(number), (0,), *outcome))
        return decisions

    def _note(self, frame: Frame, found: Verdicts, decisions: Decisions) -> None:
        """Add to a period's reception what one more part of it has brought."""
        own = frame.reception
        own.rank += sum(each.causes[0] in (None, "false_equation") for each in decisions)
        if found.headers:
            own.headers = HeaderErrors.total([own.headers or HeaderErrors(), found.headers])
        if found.relaying:
            table = (
                _added(own.relay.table, found.relaying.table) if own.relay else found.relaying.table
            )
            own.relay, own.heard = Relay((), (), table), int(table[:, 1].max(initial=0))
        elif self.model.slow:
            own.heard += found.senders or 0
        elif not self._plan.relays:
            own.heard = sum(map(bool, map(len, frame.slots)))
        if own.log:
            own.log.slots.append(found.slots)
            own.log.decoded += found.relaying.decoded if found.relaying else ()

    def table_effects(self) -> Floats:
        return table_effects(self.model, self.window.table_use())


def _data(received: Mapping[int, bytes], number: int) -> dict[int, bytes] | None:
    return {0: received[number]} if number in received else None


def _added(table: Floats, more: Floats) -> Floats:
    """Return the sum of two `Relay.table`s. The later one's wait on board holds."""
    rows = {row[0]: row for row in table.copy()}
    for row in more.copy():
        row[1:-1] += rows[row[0]][1:-1] if row[0] in rows else 0
        rows[row[0]] = row
    return np.array([*rows.values()]).reshape(-1, table.shape[1])
