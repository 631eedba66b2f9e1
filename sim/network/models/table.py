"""The `table` model: each slot's outcome is drawn from stored waveform slots of its size."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

import mac
from phy import gf2
from phy.arrays import Floats
from sim.network.models import table_store
from sim.network.models.base import ReceiverModel, crowds, refuse_excess
from sim.network.models.causes import cause_of_loss, weakest_gain
from sim.network.models.table_use import TableUse
from sim.network.records import Cause, Frame, Reception, SlotOutcome
from sim.scenario.schema import Settings
from sim.streams import stream

_BLOCK = 256
_Draw = tuple[int, list[int]]  # a row of the table, and an order of its users


class TableModel(ReceiverModel):
    """Every slot draws on the whole table, so that the replicas of a packet fail independently."""

    def __init__(self, settings: Settings, detailed: bool) -> None:
        self._settings, self._detailed = settings, detailed
        self._field = mac.Field(settings.precoding_bits)
        self._weakest = weakest_gain(settings.code.load().rate)
        tables = table_store.tables(settings)
        self._subsets = {users: t.subsets.tolist() for users, t in tables.items()}
        self._gains = {users: t.gains.tolist() for users, t in tables.items()}
        self._draws = {
            users: _draws(stream(settings.seed, "table", users), users, len(t.gains))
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
        rng, order = stream(settings.seed, "coefficients"), self._field.order
        blocks = (rng.integers(1, order, 16 * _BLOCK).tolist() for _ in itertools.count())
        self._coefficients = itertools.chain.from_iterable(blocks)

    def receive(self, frame: Frame) -> Reception:
        count = len(frame.packets)
        if count > 1000:
            refuse_excess(self._settings, frame.index, frame.slots)
        slots = {slot: self._draw(crowd) for slot, crowd in crowds(frame).items()}
        solved, rank = self._solve(slots, count)
        causes: list[Cause | None] = [None] * count
        for position in range(count):
            if position not in solved:
                own = [slots[slot] for slot in frame.slots[position]]
                causes[position] = cause_of_loss(position, own, self._weakest)
        self._frames.append((count, count - len(solved)))
        if len(self._frames) + len(self._rows) > 20_000:
            self._account()
        return Reception(causes, rank, count, slots=slots if self._detailed else None)

    def table_effects(self) -> Floats:
        self._account()
        return self._use.effects()

    def _account(self) -> None:
        frames, rows = (np.array(p, np.int64).reshape(-1, 2).T for p in (self._frames, self._rows))
        self._use.add(*frames, *rows)
        self._frames, self._rows = [], []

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
