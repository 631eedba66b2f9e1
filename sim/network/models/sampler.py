"""Decoding many slots of one collision size, for tables and for the slot experiment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phy import gf2
from sim.errors import InputError
from sim.network.models.air import AirInterface
from sim.network.models.receiver import Receiver
from sim.network.models.transmitter import Transmitter
from sim.network.models.waveform import header_errors
from sim.network.records import HeaderErrors
from sim.scenario.schema import Settings


class Collisions(NamedTuple):
    """Decoded slots, with users ordered from the strongest. Arrays are (slots, users)."""

    subsets: NDArray[np.uint16]
    """A reduced basis of the XORs that were decoded rightly, padded with 0."""
    gains: NDArray[np.float32]
    headers: HeaderErrors


class CollisionSampler:
    def __init__(self, settings: Settings, seed: int) -> None:
        air = AirInterface.of(settings)
        self._transmitter = Transmitter(settings, air, seed)
        self._receiver = Receiver(settings, air)
        self._seeds = settings.frame.seeds if air.headers else None

    def sample(self, users: int, chunk: int, slots: int) -> Collisions:
        """Decode `slots` collisions of `users`. The same `chunk` gives the same slots."""
        if self._seeds and users * slots > self._seeds:
            raise InputError(f"frame.seeds: the slot experiment needs {users * slots}; raise it")
        choices = [[slot] for slot in range(slots) for _ in range(users)]
        sent = self._transmitter.send(chunk * 16 + users, slots, choices, [0] * len(choices))
        states = self._receiver.decode_slots(sent.samples, self._transmitter.grants(sent))
        subsets, gains = np.zeros((slots, users), np.uint16), np.zeros((slots, users), np.float32)
        for slot, state in enumerate(states):
            seeds, sizes = sent.senders(slot)
            order = np.argsort(-sizes, kind="stable").tolist()
            bits = {seeds[user]: 1 << place for place, user in enumerate(order)}
            basis = gf2.Span(
                sum(bits[seed] for seed in members)
                for members, message in state.equations
                if sent.check([slot] * len(members), members).accepts(
                    (1 << len(members)) - 1, message
                )
            ).reduced()
            subsets[slot, : len(basis)], gains[slot] = basis, sizes[order]
        return Collisions(subsets, gains, header_errors(sent, states))
