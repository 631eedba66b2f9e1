"""The receiver that cancels softly, over a whole frame at once."""

import numpy as np

import mac
import phy
from sim.radio.air import AirInterface
from sim.radio.receiver import Grants, Receiver, Recovery, Samples
from sim.radio.setup import Processing


class SoftReceiver(Receiver):
    def __init__(self, air: AirInterface, processing: Processing, rounds: int | None) -> None:
        super().__init__(air, processing, rounds)
        rounds = rounds or phy.SoftDecoder.max_rounds
        self._soft = phy.SoftDecoder(air.code, rounds, processing.exact_users)

    def receive(self, samples: Samples, grants: Grants) -> Recovery:
        slots = self._listen(samples, grants)
        places = np.repeat(np.arange(len(slots)), [len(state.heard.seeds) for state in slots])
        senders = np.array([seed for state in slots for seed in state.heard.seeds], np.int64)
        seeds, first, packets = np.unique(senders, return_index=True, return_inverse=True)
        gains = np.concatenate([state.heard.gains for state in slots])
        orders = mac.interleavers(self._air.code.length, senders, places)
        check = self._check(grants, places[first].tolist(), seeds.tolist())
        found = self._soft.decode(
            samples.body,
            phy.Replicas(places, packets, gains, orders),
            lambda packet, message: check.accepts(1 << packet, message),
        )
        messages = {int(seeds[packet]): message for packet, message in found.items()}
        for state in slots:
            state.equations = [([s], messages[s]) for s in state.heard.seeds if s in messages]
        payloads = {seed: message[: self._air.payload_bits] for seed, message in messages.items()}
        return Recovery(payloads, len(payloads), slots)
