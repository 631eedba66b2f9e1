"""The `table` model: each slot's outcome is drawn from stored waveform slots of its size."""

import functools
import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

import mac
import phy
from phy import gf2
from phy.arrays import Floats, Indices
from phy.slot import MAX_USERS
from sim.radio.bursts import UNSOLVED, Bursts, Codes, Fates, Offsets, Pooled, SlotOutcome
from sim.radio.copies import Copies
from sim.radio.models.base import (
    CHANNEL_KEYS,
    DECODER_KEYS,
    Option,
    Preparation,
    ReceiverModel,
)
from sim.radio.models.decoding import DecodingModel
from sim.radio.setup import Refusal, Setup
from sim.radio.sliding.tabled import Rows, TableWindow
from sim.radio.sliding.window import Window
from sim.radio.stores import table_store
from sim.radio.stores.table_use import TableUse
from sim.streams import keys

NO_POWERS = (
    "the table model has one SNR, so it cannot represent the powers of a policy; "
    "use receiver.model waveform or sinr"
)


class TableModel(DecodingModel):
    """Every slot draws on the whole table, so that the replicas of a packet fail independently."""

    name = "table"
    reads = (*CHANNEL_KEYS, *DECODER_KEYS, "receiver.cancellation")
    options: ClassVar = {
        "table_slots": Option(
            4096, "Stored slots of each collision size in a table; more below size 4.", (128, 10**6)
        )
    }
    lacks = ("hard", "soft")

    @classmethod
    def largest_collision(cls, decoder: type[phy.SlotDecoder]) -> int:
        return MAX_USERS

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        if len(set(setup.levels)) > 1:
            yield Refusal(
                "receiver.model terminals",
                "the table model cannot represent groups with unequal snr_offset_db or eirp; "
                "use waveform",
            )
        if setup.own_frames and not setup.own_frames.slotted:
            yield Refusal(
                "frame.start receiver.model",
                "the table model has whole slots, so it cannot represent bursts that overlap in "
                "part; use frame.start slot, or receiver.model sinr",
            )
        if setup.levels_vary:
            yield Refusal(
                "receiver.model link.orbit",
                "the table model has one SNR, and the geometry gives each terminal another; "
                "use waveform or sinr, or freeze the geometry with link.orbit.elevation",
            )
        if setup.spread_db and setup.receivers > 1:
            yield Refusal(
                "channel.spread_db receiver.model",
                "the table model draws each slot anew, so it cannot represent a spread that "
                "receivers share; use waveform or sinr",
            )
        elif setup.spread_db and setup.repeats:
            yield Refusal(
                "channel.spread_db receiver.model",
                "the table model draws each slot anew, so it cannot represent a spread that "
                "replicas share; use waveform or sinr, or a policy of one replica",
            )

    @classmethod
    def preparations(cls, setup: Setup) -> Iterator[Preparation]:
        title = f"Table for {setup.processing.decoder.name}, {setup.channel.snr_db:.3g} dB"
        for users in reversed(table_store.sizes(setup)):
            if not table_store.stored(setup, users):
                yield Preparation(
                    table_store.path_of(setup, users).stem,
                    f"{title}, collisions of {users}",
                    functools.partial(table_store.build, setup, users),
                )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._keys, self._field = (
            keys(setup.seed, "table", "coefficients"),
            mac.Field(self.precoding_bits(setup)),
        )
        tables = table_store.tables(setup)
        self.use = TableUse(tables)
        self._first_rows = np.cumsum([0, *(len(table.gains) for table in tables.values())])
        self._subsets, self._gains = (
            np.vstack([np.pad(part, ((0, 0), (0, len(tables) - part.shape[1]))) for part in parts])
            for parts in zip(*tables.values(), strict=True)
        )
        strong = self._gains >= self.weakest_gain(setup)
        self._strong = (strong << np.arange(len(tables))).sum(axis=1).astype(np.uint16)

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        from sim.radio.kernels import table

        slot_count, field = self.setup.format.slots, self._field
        rows, sizes = np.empty((2, bursts.frames, slot_count), np.int32)
        drawn = rows, np.empty_like(bursts.slots), sizes
        sent, heard, places = bursts.streams()
        table.draw_rows(self._keys[0], heard, *bursts[1:4], slot_count, self._first_rows, *drawn)
        causes, ranks = bursts.blank_fates()
        stored = self._subsets, self._strong, field.products, field.inverses
        frames = sent, places, bursts.frame_starts
        table.solve_frames(self._keys[1], *frames, *drawn, *stored, causes, ranks)
        slots = self._outcomes(bursts, *drawn) if detailed else ()
        fates = Fates(causes, ranks, slots=slots, unsolved=drawn)
        use = self.table_use(bursts, causes, fates, np.arange(bursts.frames + 1))
        return fates._replace(table_use=use)

    def window(self, receiver: int, detailed: bool) -> Window:
        rows = Rows(self._first_rows, self._subsets, self._strong, self._gains, self.use)
        return TableWindow(self.setup, detailed, receiver, self.air(self.setup), rows)

    def table_use(self, bursts: Bursts, causes: Codes, fates: Fates, edges: Indices) -> Floats:
        from sim.radio.kernels import table

        use = self.use.blank()
        table.sum_use(bursts.frame_starts, causes, edges, fates.unsolved[0], self.use.kind_of, use)
        return use

    def pool(self, heard: Bursts, fates: Fates, copies: Copies) -> Pooled:
        from sim.radio.kernels import table

        (sent, _, places), field = heard.streams(), self._field
        completed = np.full(copies.packets.max(initial=0) + 1, -1)
        own = heard.frame_starts, heard.packet_starts, copies.packets, fates.causes
        drawn = *fates.unsolved, self._subsets
        table.pool_frames(
            self._keys[1], sent, places, *own, drawn, field.products, field.inverses, completed
        )
        solved, unknowns = (
            np.bincount(copies.of[fates.causes == code], minlength=heard.frames)
            for code in (0, UNSOLVED)
        )
        (packets,) = (completed >= 0).nonzero()
        intact = np.zeros(packets.size, np.uint8)
        return Pooled(fates.ranks - solved, unknowns, packets, completed[packets], intact, {})

    def _outcomes(
        self, bursts: Bursts, rows: Offsets, members: Offsets, sizes: Offsets
    ) -> list[dict[int, SlotOutcome]]:
        found, listed = [], iter(members.tolist())
        for frame, first in enumerate(bursts.frame_starts[:-1].tolist()):
            slots = {}
            for slot in sizes[frame].nonzero()[0].tolist():
                row, size = rows[frame, slot], sizes[frame, slot]
                packets = [packet - first for packet in itertools.islice(listed, size)]
                if row < 0:
                    slots[slot] = SlotOutcome(sorted(packets), [], [], True)
                    continue
                subsets = filter(None, self._subsets[row].tolist())
                equations = [[packets[user] for user in gf2.members(each)] for each in subsets]
                slots[slot] = SlotOutcome(packets, self._gains[row, :size].tolist(), equations)
            found.append(slots)
        return found


def table_effects(model: ReceiverModel, use: Floats) -> Floats:
    """Return `TableUse.effects` for a sum of `Fates.table_use`, or nothing for another model."""
    return model.use.effects(use) if isinstance(model, TableModel) else np.zeros(0)
