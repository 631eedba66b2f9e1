"""The `table` model: each slot's outcome is drawn from stored waveform slots of its size."""

import functools
import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

import mac
from phy import gf2
from phy.arrays import Floats
from sim.radio import table_store
from sim.radio.bursts import Bursts, Fates, SlotOutcome
from sim.radio.causes import cause_of_loss
from sim.radio.models.base import CHANNEL_KEYS, DECODER_KEYS, Option, Preparation
from sim.radio.models.decoding import DecodingModel
from sim.radio.setup import Refusal, Setup
from sim.radio.table_use import TableUse
from sim.streams import stream

_BLOCK = 256
_Draw = tuple[int, list[int]]  # a row of the table, and an order of its users


class TableModel(DecodingModel):
    """Every slot draws on the whole table, so that the replicas of a packet fail independently."""

    name = "table"
    reads = (*CHANNEL_KEYS, *DECODER_KEYS)
    options: ClassVar = {
        "table_slots": Option(
            4096, "Stored slots of each collision size in a table; more below size 4.", (128, 10**6)
        )
    }
    lacks: ClassVar = {
        "cancellation": ("hard", "soft"),
        "error_detection": ("crc",),
        "headers": ("detected",),
    }

    @classmethod
    def refusals(cls, setup: Setup) -> Iterator[Refusal]:
        yield from super().refusals(setup)
        if len(set(setup.levels)) > 1:
            yield Refusal(
                "receiver.model terminals",
                "the table model cannot represent groups with unequal snr_offset_db; use waveform",
            )

    @classmethod
    def samples(cls, setup: Setup) -> int:
        return int(setup.options["table_slots"])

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
        self._field, self._weakest = mac.Field(self.precoding_bits(setup)), self.weakest_gain(setup)
        tables = table_store.tables(setup)
        self._subsets = {users: t.subsets.tolist() for users, t in tables.items()}
        self._gains = {users: t.gains.tolist() for users, t in tables.items()}
        self._draws = {
            users: _draws(stream(setup.seed, "table", users), users, len(t.gains))
            for users, t in tables.items()
        }
        self._first_row = dict(
            zip(
                tables,
                np.cumsum([0, *(len(t.gains) for t in tables.values())]).tolist(),
                strict=False,
            )
        )
        self._use = TableUse(tables)
        self._frames: list[tuple[int, int]] = []
        self._rows: list[tuple[int, int]] = []
        rng, order = stream(setup.seed, "coefficients"), self._field.order
        blocks = (rng.integers(1, order, 16 * _BLOCK).tolist() for _ in itertools.count())
        self._coefficients = itertools.chain.from_iterable(blocks)

    def receive(self, bursts: Bursts, detailed: bool = False) -> Fates:
        causes, ranks, outcomes = [], [], []
        for frame in map(bursts.frame, range(bursts.frames)):
            choices = frame.choices()
            slots = {slot: self._draw(crowd) for slot, crowd in frame.crowds().items()}
            solved, rank = self._solve(slots, len(choices))
            for position, chosen in enumerate(choices):
                own = (slots[slot] for slot in chosen)
                causes.append(
                    0 if position in solved else cause_of_loss(position, own, self._weakest)
                )
            self._frames.append((len(choices), len(choices) - len(solved)))
            ranks.append(rank)
            outcomes.append(slots)
        frames, rows = (np.array(p, np.int64).reshape(-1, 2).T for p in (self._frames, self._rows))
        self._frames, self._rows = [], []
        return Fates(
            np.array(causes, np.uint8),
            np.array(ranks),
            slots=outcomes if detailed else (),
            table_use=self._use.sums(*frames, *rows),
        )

    def table_effects(self, use: Floats) -> Floats:
        return self._use.effects(use)

    def _draw(self, crowd: list[int]) -> SlotOutcome:
        users = len(crowd)
        if users not in self._draws:
            return SlotOutcome(crowd, [], [], True)
        row, order = next(self._draws[users])
        self._rows.append((len(self._frames), self._first_row[users] + row))
        packets = [crowd[user] for user in order]
        equations = [[packets[u] for u in _members(s)] for s in self._subsets[users][row] if s]
        return SlotOutcome(packets, self._gains[users][row], equations)

    def _solve(self, slots: dict[int, SlotOutcome], count: int) -> tuple[set[int], int]:
        """Return the packets that are determined, and the rank. Only the XORs need the solver."""
        solved = {e[0] for slot in slots.values() for e in slot.equations if len(e) == 1}
        cells: list[int] = []
        values: list[int] = []
        rows = 0
        for slot in slots.values():
            coefficients: dict[int, int] = {}
            for equation in slot.equations:
                if len(equation) > 1 and not solved.issuperset(equation):
                    for packet in equation:
                        if packet not in solved:
                            cells.append(rows * count + packet)
                            values.append(coefficients.setdefault(packet, next(self._coefficients)))
                    rows += 1
        if not rows:
            return solved, len(solved)
        matrix = np.zeros(rows * count, np.uint8)
        matrix[cells] = values
        solution = mac.solve(self._field, matrix.reshape(rows, count))
        return solved.union(solution.packets.tolist()), len(solved) + solution.rank


@functools.cache
def _members(subset: int) -> tuple[int, ...]:
    return tuple(gf2.members(subset))


def _draws(rng: np.random.Generator, users: int, rows: int) -> Iterator[_Draw]:
    while True:
        orders = rng.random((_BLOCK, users)).argsort().tolist()
        yield from zip(rng.integers(rows, size=_BLOCK).tolist(), orders, strict=True)
