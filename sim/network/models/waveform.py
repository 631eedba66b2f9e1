"""The `waveform` model: real bits, noise and decoding, judged against what was sent."""

from typing import NamedTuple

from sim.errors import InputError
from sim.network import payloads
from sim.network.models.air import AirInterface
from sim.network.models.base import ReceiverModel, refuse_excess
from sim.network.models.causes import cause_of_loss, weakest_gain
from sim.network.models.receiver import Receiver, SlotState
from sim.network.models.transmitter import Transmission, Transmitter
from sim.network.records import Cause, Frame, HeaderErrors, Reception, SlotOutcome
from sim.scenario.schema import Settings


class Bursts(NamedTuple):
    """All that shapes a frame's waveforms: for each packet, its slots, group and user's bytes."""

    frame: int
    slots: list[list[int]]
    groups: list[int]
    data: list[bytes | None]

    @classmethod
    def of(cls, frame: Frame) -> "Bursts":
        groups = [packet.group for packet in frame.packets]
        return cls(frame.index, frame.slots, groups, [packet.payload for packet in frame.packets])


class WaveformModel(ReceiverModel):
    """A frame's result depends on that frame alone, so any process may work on any frame."""

    def __init__(self, settings: Settings, detailed: bool) -> None:
        self._settings, self._air, self._detailed = settings, AirInterface.of(settings), detailed
        self._transmitter = Transmitter(settings, self._air, settings.seed)
        self._receiver = Receiver(settings, self._air)
        self._weakest = weakest_gain(self._air.code.rate)

    def receive(self, frame: Frame) -> Reception:
        return self.decode(Bursts.of(frame))

    def decode(self, bursts: Bursts) -> Reception:
        index, choices, groups, data = bursts
        if not choices and not self._air.headers:
            return Reception([], 0, 0)
        refuse_excess(self._settings, index, choices)
        sent = self._transmitter.send(index, self._settings.frame.slots, choices, groups, data)
        try:
            recovery = self._receiver.receive(sent.samples, self._transmitter.grants(sent))
        except InputError as error:
            raise InputError(f"frame {index}: {error}") from error

        slots = _outcomes(sent, recovery.slots)
        causes: list[Cause | None] = []
        received: dict[int, bytes] = {}
        for position, seed in enumerate(sent.seeds):
            payload = recovery.payloads.get(seed)
            if payload is None:
                own = [slots[slot] for slot in choices[position]]
                causes.append(cause_of_loss(position, own, self._weakest))
                continue
            intact = payload.tobytes() == sent.payloads[position].tobytes()
            causes.append(None if intact else "false_equation")
            if data[position] is not None:
                received[position] = payloads.extract(payload, seed)
        heard = len({seed for state in recovery.slots for seed in state.heard.seeds})
        headers = header_errors(sent, recovery.slots) if self._air.headers else None
        return Reception(
            causes, recovery.rank, heard, headers, received, slots if self._detailed else None
        )


def _outcomes(sent: Transmission, states: list[SlotState]) -> dict[int, SlotOutcome]:
    positions = {seed: position for position, seed in enumerate(sent.seeds)}
    gains = sent.gains.tolist()
    return {
        slot: SlotOutcome(
            [positions[seed] for seed in replicas],
            [gains[replica] for replica in replicas.values()],
            [[positions.get(seed, -1) for seed in seeds] for seeds, _ in state.equations],
            state.over_limit,
            tuple(positions[seed] for seed in replicas if seed not in state.heard.seeds),
        )
        for slot, (replicas, state) in enumerate(zip(sent.replicas, states, strict=True))
        if replicas
    }


def header_errors(sent: Transmission, states: list[SlotState]) -> HeaderErrors:
    """Compare the headers that were detected with those that were sent."""
    errors = [
        float(gain - sent.gains[replicas[seed]])
        for replicas, state in zip(sent.replicas, states, strict=True)
        for seed, gain in zip(*state.heard, strict=True)
        if seed in replicas
    ]
    heard = sum(len(state.heard.seeds) for state in states)
    found = len(errors)
    return HeaderErrors(sent.gains.size - found, heard - found, found, sum(e * e for e in errors))
