"""Soft cancellation over a window, from the beliefs of the last step."""

from dataclasses import replace

import numpy as np

import phy
from phy.arrays import Floats, Indices, Signal
from phy.resumed import ResumedExchange
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.cancelling import CarefulCanceller
from sim.radio.waveform.hearing import Grants, Samples, Slots, SlotState
from sim.radio.waveform.sliding import SlidingReceiver
from sim.radio.waveform.soft_receiver import NO_PASS, Name, Pass, SoftReceiver, sorted_by_packet

_ITERATIONS = 5
"""Of LDPC in a round. A window's slots are fuller than a frame's, which makes a round dearer."""
_COARSE, _AFRESH, _FINE = 0.08, 0.01, 0.004
"""The change in a slot's interference that is worth a new detection."""
_YOUNG, _RIPE, _OLD = 1.0, 2.5, 3.5
"""Ages of a slot, in frames."""
_BEHIND = 0.5
"""A receiver is behind while it recovers under this share of the packets that it newly hears."""
_RESTARTS, _RESTART_EVERY = (1, 3), 10
"""After so many frames behind, it drops its beliefs, and then again every so many."""


class SlidingSoft(SlidingReceiver):
    """Beliefs that grew on a part of the replicas can be sure and wrong, and then block the rest.

    So a receiver that falls behind starts afresh now and then.
    """

    def __init__(self, air: AirInterface, receiver: SoftReceiver, grants: Grants) -> None:
        super().__init__(air, receiver, grants)
        self._receiver, self._pass, self._labels = receiver, NO_PASS, dict[Name, int]()
        self._heard = self._found = self._behind = self._checked = 0
        self._is_restarting = False

    def step(self) -> set[int]:
        self._cancel_known()
        self._due.clear()
        if not (slots := self._crowded()):
            return set()
        samples = Samples.stacked(map(self._canceller.left, slots))
        self._pass = self._receiver.decode(samples, slots, self._grants, self._labels, self._begin)
        self._cancel(fresh := self._receiver.keep(self._pass, self.payloads))
        self._keep_track(max(self.slots))
        if self._air.may_clash:
            left = {name for state in slots.values() for name in state.left.seeds}
            self._labels = sorted_by_packet(self._pass, left - fresh)
        return fresh

    def _crowded(self) -> Slots:
        return {slot: state for slot, state in self.slots.items() if state.left.seeds}

    def _begin(
        self, decoder: phy.SoftDecoder, samples: Signal, replicas: phy.Replicas, names: list[Name]
    ) -> ResumedExchange:
        earlier, news = self._pass.exchange, _news(self._crowded(), self._names.cells)
        goes_on = isinstance(earlier, ResumedExchange) and not self._is_restarting
        decoder, news = (
            replace(decoder, iterations=_ITERATIONS),
            news if goes_on else news.clip(0, _AFRESH),
        )
        exchange, self._is_restarting = ResumedExchange(decoder, samples, replicas, news), False
        bursts, packets = _lineage(self._pass, names, replicas.packets)
        self._heard += int((packets < 0).sum())
        if goes_on and isinstance(earlier, ResumedExchange):
            exchange.resume(earlier, bursts, packets)
        return exchange

    def _keep_track(self, now: int) -> None:
        """Check once in a frame whether it is behind."""
        self._found += len(self._pass.messages)
        if now - self._checked >= self._names.cells:
            behind = self._behind = (self._behind + 1) * (self._found < _BEHIND * self._heard)
            self._is_restarting = behind in _RESTARTS or (
                behind > 0 and behind % _RESTART_EVERY == 0
            )
            self._heard, self._found, self._checked = 0, 0, now

    def forget(self, end: int) -> Slots:
        gone, first = super().forget(end), self._names.first_in(end)
        for name in [name for name in self.payloads if name < first]:
            del self.payloads[name]
        return gone

    def _last_state(self, slot: int) -> SlotState:
        state = self.slots[slot]
        if self._air.may_clash:
            assert isinstance(self._canceller, CarefulCanceller)
            placed = self._canceller.placed.get(slot, ())
            state.equations = [([each.seed], each.message) for each in placed]
        else:
            known = (name for name in state.heard.seeds if name in self.payloads)
            state.equations = [([name], self.payloads[name][0]) for name in known]
        return state


def _news(slots: Slots, frame: int) -> Floats:
    """Return the change that is worth a new detection, for each slot of a window.

    A young slot will get better news anyway. One that is ripe and still crowded is near a stall,
    where small gains must add up. An old one can gain only from a wave of decoding that reaches it.
    """
    numbers = np.array([*slots])
    ages, is_cleared = (numbers[-1] - numbers) / frame, np.ones(np.ptp(numbers) + 1)
    is_cleared[numbers - numbers[0]] = [
        2 * len(state.left.seeds) <= len(state.heard.seeds) for state in slots.values()
    ]
    sums = np.append(0, is_cleared.cumsum())
    ends = (
        (numbers - numbers[0] + reach).clip(0, is_cleared.size) for reach in (-frame, frame + 1)
    )
    is_far = np.equal(*(sums[end] for end in ends))
    news: Floats = np.exp(np.interp(ages, [_YOUNG, _RIPE], np.log([_COARSE, _FINE])))
    return np.where(is_far & (ages > _OLD), _COARSE, news)


def _lineage(earlier: Pass, names: list[Name], packets: Indices) -> tuple[Indices, Indices]:
    """Return each burst's and each packet's number in an earlier pass, or -1.

    A packet is the same only if its bursts are grouped as they were, and its seed has given none.
    """
    gave = {seed for seed, _ in earlier.messages}
    numbers = {name: at for at, name in enumerate(earlier.names) if name[1] not in gave}
    bursts = np.array([numbers.get(name, -1) for name in names])
    size, seen = packets.max() + 1, bursts >= 0
    old, new = np.divmod(np.unique(earlier.packets[bursts[seen]] * size + packets[seen]), size)
    is_same = (np.bincount(old)[old] == 1) & (np.bincount(new)[new] == 1)
    before = np.full(size, -1)
    before[new[is_same]] = old[is_same]
    return np.where(before[packets] >= 0, bursts, -1), before
