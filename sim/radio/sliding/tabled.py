"""The sliding receiver of the `table` model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import mac
from phy import gf2
from phy.arrays import Floats, Indices
from sim.radio.attempts import TICK_BITS, Attempts, Outcomes, Verdicts
from sim.radio.bursts import COLLISION_LIMIT, SlotOutcome
from sim.radio.setup import Setup
from sim.radio.sliding.buffered import BufferedWindow, Columns, Tries
from sim.radio.stores.table_use import TableUse
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.ground import Feed, Xor
from sim.radio.waveform.hearing import Payloads
from sim.streams import derived_seed

_USE_FRAMES = 8
"""`TableUse` takes the slots of so many frames as one, so that few packets straddle two."""


class Rows(NamedTuple):
    """The tables of all collision sizes, one after the other."""

    first_rows: Indices
    subsets: NDArray[np.uint16]
    strong: NDArray[np.uint16]
    gains: NDArray[np.float32]
    use: TableUse


class TableWindow(BufferedWindow):
    """It carries no bits, so the packets and XORs that it passes on are all zeros."""

    def __init__(
        self, setup: Setup, detailed: bool, receiver: int, air: AirInterface, table: Rows
    ) -> None:
        super().__init__(setup, detailed)
        self._air, self._table = air, table
        self._key = np.uint64(derived_seed(setup.seed, "table", receiver))
        self._drawn: Any = None
        self._drawn_numbers: Indices = np.zeros(0, np.int64)
        self._base = self._counted = 0
        self._feeds = setup.diversity == "equations"
        self._feed, self._numbers = Feed({}, []), dict[int, int]()
        self._use, self._spans = table.use.blank(), dict[int, Floats]()
        """For each open span of `_USE_FRAMES`: 1, its packets, its failures, its slots by kind."""

    def _columns(self, attempts: Attempts) -> tuple[Columns, Columns]:
        assert self._air.names
        begins, sizes = attempts.begins >> TICK_BITS, np.diff(attempts.packet_starts)
        names = self._air.names.of(begins, attempts.numbers)
        slots = np.repeat(begins, sizes) + attempts.slots
        factors = mac.coefficients(self._air.field, np.repeat(names, sizes), slots)
        causes = np.full(names.size, COLLISION_LIMIT, np.uint8)
        middles = begins + self._frame // 2
        return {"causes": causes, "names": names, "middles": middles}, {"factors": factors}

    def _try(self, tries: Tries) -> None:
        from sim.radio.kernels import sliding_table

        field, table = self._air.field, self._table
        stored = table.subsets, table.strong, field.products, field.inverses
        found = self._attempts["when"], self._attempts["causes"]
        sliding_table.solve(self._drawn, stored, self._bursts["factors"], *tries, *found)

    @property
    def is_busy(self) -> bool:
        return self._packet_starts.size > 1

    def advance(self, until: int) -> Verdicts:
        if not self.is_busy:
            return super().advance(until)
        self._draw()
        attempts, first = self._attempts, max(self._counted, self._base)
        self._counted = max(until - until % self._own.step, self._counted)
        slots = np.arange(first, min(self._counted, self._base + self._drawn[0].size))
        found = super().advance(until)
        decided = np.searchsorted(attempts["numbers"], found.numbers)
        self._count_use(slots, attempts["middles"][decided], found.causes != 0, until)
        if self._feeds:
            self._pass_on(attempts, slots, decided[found.causes == 0])
        return found

    def _draw(self) -> None:
        from sim.radio.kernels import sliding, sliding_table

        starts = self._bursts["starts"]
        self._base, top = sliding.extent(starts)
        own = self._packet_starts, starts, self._base, top, self._table.first_rows
        self._drawn = sliding_table.draw_slots(self._key, *own)
        self._drawn_numbers = self._attempts["numbers"]

    def _equations(self, slot: int) -> tuple[int, list[int], list[list[int]]]:
        """Return a slot's row, its attempts' positions in that row's order, and its equations."""
        (rows, edges, order, owners), cell = self._drawn, slot - self._base
        packets = owners[order[edges[cell + 1] : edges[cell + 2]]].tolist()
        subsets = self._table.subsets[rows[cell]].tolist() if rows[cell] >= 0 else []
        return rows[cell], packets, [[packets[u] for u in gf2.members(s)] for s in subsets if s]

    def _outcome(self, slot: int, bursts: Indices, numbers: list[int]) -> SlotOutcome:
        (row, packets, equations), named = self._equations(slot), self._drawn_numbers
        if row < 0:
            return SlotOutcome(numbers, [], [], True)
        gains = self._table.gains[row, : len(packets)].tolist()
        return SlotOutcome(named[packets].tolist(), gains, [named[e].tolist() for e in equations])

    def _pass_on(self, attempts: Columns, slots: Indices, solved: Indices) -> None:
        names, is_open = attempts["names"], attempts["when"] < 0
        zeros = np.zeros(self._air.code.message_bits, np.uint8)
        self._numbers = dict(zip(names.tolist(), attempts["numbers"].tolist(), strict=True))
        self._feed.payloads.update(
            {n: [zeros[: self._air.packet_bits]] for n in names[solved].tolist()}
        )
        for slot in slots.tolist():
            for equation in self._equations(slot)[2]:
                if unknowns := [int(names[packet]) for packet in equation if is_open[packet]]:
                    self._feed.xors.append(Xor(slot, unknowns, zeros))

    def remaining_slots(self) -> Outcomes:
        if self.is_busy:
            self._draw()
        return super().remaining_slots()

    def take_feed(self) -> Feed:
        feed, self._feed = self._feed, Feed({}, [])
        return feed

    def judge(self, packets: Payloads) -> Iterator[tuple[int, int, bytes | None]]:
        return ((self._numbers[name], 0, None) for name in packets if name in self._numbers)

    def _count_use(
        self, slots: Indices, middles: Indices, failed: NDArray[np.bool_], now: int
    ) -> None:
        length, rows = _USE_FRAMES * self._frame, self._drawn[0][slots - self._base]
        places = np.concatenate([middles, middles[failed], slots[rows >= 0]]) // length
        kinds = 3 + self._table.use.kind_of[rows[rows >= 0]]
        columns = np.concatenate([np.repeat([1, 2], [middles.size, failed.sum()]), kinds])
        spans, of = np.unique(places, return_inverse=True)
        width = self._use.shape[1]
        sums = np.bincount(of * width + columns, minlength=spans.size * width).reshape(-1, width)
        for span, own in zip(spans.tolist(), sums.astype(np.float64), strict=True):
            self._spans[span] = self._spans.get(span, 0) + own
        done = (now - self._frame - self._own.memory) // length
        if closed := [self._spans.pop(span) for span in list(self._spans) if span < done]:
            totals = np.array(closed)
            totals[:, 0] = totals[:, 1] > 0
            self._use += totals[:, :3].T @ totals

    def table_use(self) -> Floats:
        return self._use
