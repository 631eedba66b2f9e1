"""The `waveform` model: real bits, noise and decoding, judged against what was sent."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import phy
from phy.arrays import Bits
from sim.errors import InputError
from sim.radio import energy
from sim.radio.bursts import FALSE_EQUATION, NOMINAL, Bursts, Fates, Pooled
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.copies import Copies
from sim.radio.models.base import RADIO_KEYS, payload_bits, too_many
from sim.radio.models.decoding import DecodingModel
from sim.radio.setup import OwnFrames, Refusal, Setup
from sim.radio.sliding.sampled import WaveformWindow
from sim.radio.sliding.window import Window
from sim.radio.waveform import payloads
from sim.radio.waveform.causes import cause_of_loss
from sim.radio.waveform.ground import Feed, Ground, feed_of
from sim.radio.waveform.hearing import Recovery
from sim.radio.waveform.judging import attribute, outcomes
from sim.radio.waveform.transmission import Transmission
from sim.radio.waveform.transmitter import Transmitter

_SAMPLES_A_FRAME = 50_000_000
"""Counted over the slots, and again over the bursts. A complex one counts as two."""
_SAMPLES_AT_ONCE = 150_000
"""Frames are decoded together while their samples fit in a processor's cache."""
_HEADER_BITS = 2**26
_SHORTEST_HEADER = 16
"""In symbols. Shorter headers correlate too strongly with each other to be told apart."""


class _Unsolved(NamedTuple):
    """A reception's feed, and the truth that the ground's answers are judged by."""

    feed: Feed
    seeds: list[int]
    packets: Bits


class WaveformModel(DecodingModel):
    name = "waveform"
    reads = RADIO_KEYS
    slow = has_bits = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._air, self._weakest = self.air(setup), self.weakest_gain(setup)
        self._payload_bits = payload_bits(setup, self.precoding_bits(setup))
        self._transmitter = Transmitter(setup, self._air)
        self._feeds = self.pools(setup)
        # Once glibc has freed so large an array, it keeps smaller ones for the next block of frames
        # instead of returning them to the system, which would have to clear them again.
        np.empty(2**23, np.uint8)
        kind = CANCELLATIONS[setup.processing.cancellation]
        self._receiver = kind.receiver(self._air, setup.processing, kind.rounds(setup.processing))

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        sent = setup.format
        if (
            sent.slots * (sent.word_symbols + sent.header_symbols) * setup.dimensions
            > _SAMPLES_A_FRAME
        ):
            yield Refusal(
                "frame.slots code receiver.model",
                f"a frame passes the limit of {_SAMPLES_A_FRAME:,} samples; use fewer slots",
            )
        if setup.own_frames:
            yield from _sliding_refusals(setup, setup.own_frames)
        if setup.processing.headers == "detected":
            keys = "frame.header_symbols frame.seeds receiver.headers"
            if sent.header_symbols < _SHORTEST_HEADER:
                yield Refusal(
                    keys,
                    "headers this short cannot be detected; "
                    f"use at least {_SHORTEST_HEADER} symbols",
                )
            if sent.header_symbols * sent.seeds > _HEADER_BITS:
                message = f"the headers pass the limit of {_HEADER_BITS:,} bits; use fewer seeds"
                yield Refusal(keys, message)

    @classmethod
    def unused(cls, setup: Setup) -> dict[str, str]:
        found = super().unused(setup)
        if setup.processing.error_detection != "crc":
            found["receiver.crc_bits"] = "unless receiver.error_detection is crc"
        counted = setup.diversity == "equations"  # in the bits on the feeder link
        if setup.processing.headers != "detected" and not setup.format.may_clash and not counted:
            found["frame.seeds"] = "unless receiver.headers is detected, or seeds are random"
        return found

    @classmethod
    def excess(cls, setup: Setup, packets: float, bursts: float) -> str | None:
        if found := super().excess(setup, packets, bursts):
            return found
        if bursts > (most := _most_bursts(setup) // _frames_held(setup)):
            return too_many(bursts, most, "bursts")
        distinct = setup.processing.headers == "detected" and not setup.format.may_clash
        if distinct and packets > setup.format.seeds:
            return (
                f"{packets:,.0f} terminals in a frame each need their own header; raise frame.seeds"
            )
        return None

    @classmethod
    def frames_at_once(cls, setup: Setup) -> int:
        if setup.processing.decoder.kind not in phy.DECODERS.values():
            return 1
        samples = setup.format.slots * setup.format.word_symbols * setup.dimensions
        return min(max(_SAMPLES_AT_ONCE // samples, 1), 24)

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        if bursts.frames == 1 and not bursts.origins:
            (only,) = self.decode([bursts], detailed)
            return only._replace(unsolved=[only.unsolved])
        parts, step = list[Fates](), self.frames_at_once(self.setup)
        for first in range(0, bursts.frames, step):
            some = range(first, min(first + step, bursts.frames))
            parts += self.decode([bursts.frame(at) for at in some], detailed)
        firsts = bursts.frame_starts.tolist()
        return Fates(
            np.concatenate([part.causes for part in parts]),
            np.concatenate([part.ranks for part in parts]),
            np.concatenate([part.heard for part in parts]),
            [errors for part in parts for errors in part.headers],
            {
                first + packet: data
                for first, part in zip(firsts, parts, strict=False)
                for packet, data in (part.received or {}).items()
            },
            [slots for part in parts for slots in part.slots] if detailed else (),
            unsolved=[part.unsolved for part in parts],
            energies=np.vstack([part.energies for part in parts]) if self.setup.senses else NOMINAL,
        )

    def window(self, receiver: int, detailed: bool) -> Window:
        limits = self._weakest, _most_bursts(self.setup)
        return WaveformWindow(self.setup, self._air, self._receiver, receiver, detailed, *limits)

    def pool(self, heard: Bursts, fates: Fates, copies: Copies) -> Pooled:
        parts: list[_Unsolved] = fates.unsolved
        starts, frames = heard.frame_starts.tolist(), copies.receptions.frames.tolist()
        solved: dict[int, tuple[int, int]] = {}
        received: dict[int, bytes] = {}
        for _, group in itertools.groupby(range(len(parts)), frames.__getitem__):
            own = list(group)
            if len(own) < 2 or not any(parts[at].feed.xors for at in own):
                continue
            first, ground = starts[own[0]], Ground(self._air, self.setup.format.slots)
            seeds = [seed for at in own for seed in parts[at].seeds]
            sent = np.vstack([parts[at].packets for at in own])
            for at in own:
                fresh = ground.put(parts[at].feed)
                for position, seed in enumerate(seeds):
                    packet = int(copies.packets[first + position])
                    bits = attribute(position, seeds, sent, fresh.get(seed, []))
                    if bits is not None and packet not in solved:
                        solved[packet] = at, 0 if (bits == sent[position]).all() else FALSE_EQUATION
                        if first + position in heard.data:
                            received[packet] = payloads.extract(bits[: self._payload_bits], seed)
        counts = np.array([(len(part.feed.xors), part.feed.unknowns) for part in parts]).T
        receptions, causes = np.array([*solved.values()], np.int64).reshape(-1, 2).T
        packets = np.array([*solved], np.int64)
        return Pooled(counts[0], counts[1], packets, receptions, causes.astype(np.uint8), received)

    def decode(self, frames: list[Bursts], detailed: bool) -> list[Fates]:
        """Send and receive some single frames, with each step for all of them before the next."""
        hears_noise = self._air.headers or self.setup.senses
        busy = [frame for frame in frames if frame.slots.size or hears_noise]
        sent = self._transmitter.send_each(busy, self.setup.format.slots) if busy else []
        given = [(each.samples, self._transmitter.grants(each)) for each in sent]
        try:
            done = zip(sent, self._receiver.receive_each(given), strict=True)
        except InputError as error:  # of a user's decoder, which gets one frame at a time
            raise InputError(f"frame {frames[0].first}: {error}") from error
        return [
            self._judged(frame, *next(done), detailed)
            if frame.slots.size or hears_noise
            else self._silence(detailed)
            for frame in frames
        ]

    def _silence(self, detailed: bool) -> Fates:
        none = np.zeros(1, np.int64)
        nothing = _Unsolved(Feed({}, []), [], np.zeros((0, self._air.packet_bits), np.uint8))
        return Fates(np.zeros(0, np.uint8), none, none, slots=[{}] * detailed, unsolved=nothing)

    def _judged(
        self, frame: Bursts, sent: Transmission, recovery: Recovery, detailed: bool
    ) -> Fates:
        causes: list[int] = []
        received: dict[int, bytes] = {}
        lost: dict[int, list[int]] = {}
        choices, payloads_of = frame.choices(), recovery.payloads.get
        truth, size = sent.packets.tobytes(), self._air.packet_bits
        for position, seed in enumerate(sent.seeds):
            own = payloads_of(seed, [])
            intact = bool(own) and truth.startswith(own[0].tobytes(), position * size)
            packet = own[0] if intact else attribute(position, sent.seeds, sent.packets, own)
            if packet is None:
                lost[position] = choices[position]
            elif position in frame.data:
                received[position] = payloads.extract(packet[: self._payload_bits], seed)
            if packet is not None and not intact:
                intact = truth.startswith(packet.tobytes(), position * size)
            causes.append(0 if intact else FALSE_EQUATION)
        wanted = range(len(recovery.slots)) if detailed else set().union(*lost.values())
        slots = outcomes(sent, {slot: recovery.slots[slot] for slot in wanted})
        for position, places in lost.items():
            clashed = self._air.may_clash and sent.seeds.count(sent.seeds[position]) > 1
            causes[position] = cause_of_loss(
                position, map(slots.__getitem__, places), self._weakest, clashed
            )
        if detailed:
            rounds = [-1 if at in lost else recovery.rounds[s] for at, s in enumerate(sent.seeds)]
            slots = {
                at: s._replace(rounds=[rounds[p] for p in s.packets]) for at, s in slots.items()
            }
        heard = len({seed for state in recovery.slots for seed in state.heard.seeds})
        return Fates(
            np.array(causes, np.uint8),
            np.array([recovery.rank]),
            np.array([heard]),
            [sent.header_errors(recovery.slots)] if self._air.headers else (),
            received,
            [slots] if detailed else (),
            unsolved=self._feeds
            and _Unsolved(feed_of(self._air, recovery), sent.seeds, sent.packets),
            energies=energy.measured(sent.samples.body[None], self.setup)
            if self.setup.senses
            else NOMINAL,
        )


def _sliding_refusals(setup: Setup, own: OwnFrames) -> Iterator[Refusal]:
    sent = setup.format
    if not own.slotted:
        yield Refusal(
            "frame.start receiver.model",
            "the waveform model has one sample a symbol and slots that line up, so it cannot "
            "represent bursts that overlap in part; use frame.start slot, or receiver.model sinr",
        )
    if own.memory * sent.word_symbols * setup.dimensions > _SAMPLES_A_FRAME:
        yield Refusal(
            "receiver.memory frame.slots receiver.model",
            f"the memory passes the limit of {_SAMPLES_A_FRAME:,} samples; shorten it",
        )
    if sent.seeds < sent.time_slots and (setup.processing.headers == "detected" or sent.may_clash):
        yield Refusal(
            "frame.seeds frame.slots frame.start",
            f"a header tells its burst's place among {sent.time_slots} slots, and there are only "
            f"{sent.seeds} headers; raise frame.seeds",
        )


def _most_bursts(setup: Setup) -> int:
    return _SAMPLES_A_FRAME // setup.format.word_symbols // setup.dimensions


def _frames_held(setup: Setup) -> int:
    return -(-setup.own_frames.memory // setup.format.slots) if setup.own_frames else 1
