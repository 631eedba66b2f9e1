"""Decoding many slots of one collision size, for tables and for the slot experiment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy import gf2
from sim.errors import InputError
from sim.radio.bursts import Bursts, HeaderErrors
from sim.radio.setup import Setup
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.receiver import SlotReceiver
from sim.radio.waveform.transmitter import Transmitter

MOST_USERS = 64
"""A subset of users is a 64-bit mask."""


class Collisions(NamedTuple):
    """Decoded slots, with users ordered from the strongest. Arrays are (slots, users)."""

    subsets: NDArray[np.uint64]
    """A reduced basis of the XORs that were decoded rightly, padded with 0."""
    gains: NDArray[np.float32]
    """Magnitudes."""
    headers: HeaderErrors


class CollisionSampler:
    def __init__(self, setup: Setup, air: AirInterface) -> None:
        self._transmitter, self._level = Transmitter(setup, air), setup.levels[0]
        self._receiver = SlotReceiver(air, setup.processing, 0)
        self._seeds = setup.format.seeds if air.headers and not air.may_clash else None

    def sample(self, users: int, chunk: int, slots: int) -> Collisions:
        """Decode `slots` collisions of `users`. The same `chunk` gives the same slots."""
        if self._seeds and users * slots > self._seeds:
            raise InputError(f"frame.seeds: the slot experiment needs {users * slots}; raise it")
        choices = [[slot] for slot in range(slots) for _ in range(users)]
        frame = Bursts.of(chunk * 16 + users, [choices], [self._level] * len(choices))
        sent = self._transmitter.send(frame, slots)
        (heard,) = self._receiver.first_pass([(sent.samples, self._transmitter.grants(sent))])
        states = [*heard.values()]
        subsets, gains = np.zeros((slots, users), np.uint64), np.zeros((slots, users), np.float32)
        for slot, state in enumerate(states):
            replicas = sent.in_slot(slot)
            sizes = np.abs(sent.bursts.gains[replicas])
            order = np.argsort(-sizes, kind="stable").tolist()
            bits = {replicas[user]: 1 << place for place, user in enumerate(order)}
            decoded = zip(sent.authors(slot, state), state.equations, strict=True)
            basis = gf2.Span(
                sum(bits[replica] for replica in authors if replica is not None)
                for authors, (_, message) in decoded
                if sent.is_true(authors, message)
            ).reduced()
            subsets[slot, : len(basis)], gains[slot] = basis, sizes[order]
        return Collisions(subsets, gains, sent.header_errors(states))
