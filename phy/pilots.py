"""Finding headers that are spread through their bursts, with each one's phase and frequency."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from phy import kernels
from phy.arrays import Complexes, Floats, Indices, Singles
from phy.carrier import Carrier, modulate
from phy.detectors import LANES
from phy.headers import SYMBOLS_A_HEADER, Headers

FALSE_ALARMS = 0.014
"""The share of slots in which noise alone passes for a header."""
_GRID = 0.42
"""The frequency grid's step, in cycles a burst. It costs a match at most 14 % of its power."""
_APART = 0.3
"""Two senders of one header are resolved if their offsets differ by so many cycles a burst."""
_CANDIDATES = 12
_GRID_MARGIN = 0.8
"""Candidates need only this share of the threshold, as a match on the grid loses some power."""
_WIDE_GRID = 6
"""From so many offsets on, it is quicker to take them side by side than the headers."""
_SYMBOLS = modulate(np.arange(2.0), 1)


class Pilots(Headers):
    """With `repeats`, two bursts of a slot may have the same header."""

    def __init__(self, carrier: Carrier, count: int, repeats: bool = False) -> None:
        super().__init__(carrier.pilots, count)
        self._carrier, self._repeats = carrier, repeats
        cycles = 2 * carrier.max_offset * carrier.span
        cells = max(math.ceil(cycles / _GRID), 1)
        self._grid = carrier.max_offset * ((2 * np.arange(cells) + 1) / cells - 1)
        self._back = carrier.at(carrier.pilot_places, np.ones(cells, np.complex128), -self._grid)
        # By Rice's formula, noise has about four chances in each cycle of the range to get so high.
        self._threshold = 2 * math.log(count * (1 + 4 * cycles) / FALSE_ALARMS)
        """For |gain|² over the variance of its real part."""

    def search(self, samples: Complexes) -> tuple[Indices, Complexes, Floats]:
        """Return the seeds that are detected in a slot's pilots, their gains, and their offsets.

        Matching pursuit adds the headers and offsets that best fit what is left, and all are
        fitted anew. Those whose gain has then fallen under the threshold are taken out.
        """
        heard = _Detections(self._carrier, samples)
        while heard.has_room and self._add_some(heard):
            heard.fit()
        while heard.seeds:
            powers = np.abs(heard.gains) ** 2 * (self._carrier.pilots - len(heard.seeds))
            if powers.min() >= self._threshold:
                break
            heard.remove(int(powers.argmin()))
            heard.fit()
        return np.array(heard.seeds, np.int64), heard.gains, heard.offsets

    def _add_some(self, heard: "_Detections") -> bool:
        """Add the best match, and others that stand out from all that is left after it."""
        least = _GRID_MARGIN * self._threshold * (self._carrier.pilots - len(heard.seeds))
        powers, cells = self._correlate(heard.residual, least)
        (strong,), added = (powers >= least).nonzero(), False
        if not strong.size:
            return False
        seeds = strong[(-powers[strong]).argsort()[:_CANDIDATES]]
        places, symbols = cells[seeds].astype(np.int64), _SYMBOLS.take(self.bits[seeds])
        waves, stands_out = symbols * self._back[places], [True] * len(seeds)
        for at, seed in enumerate(seeds.tolist()):
            offset = self._grid[places[at]] if stands_out[at] else 0.0
            if stands_out[at] and heard.has_room and not self._has(heard, seed, offset):
                heard.add(seed, symbols[at], offset)
                floor = self._threshold * np.vdot(heard.residual, heard.residual).real / 2
                stands_out = (np.abs(waves @ heard.residual) ** 2 >= max(floor, least)).tolist()
                added = True
        return added

    def _correlate(self, samples: Complexes, least: float) -> tuple[Singles, Singles]:
        """Return each header's greatest power on the grid, and from `least` on its cell there."""
        (count, length), loops = self.bits.shape, kernels.pilots
        powers, cells = np.empty((2, self._blocks.shape[0] * 64), np.float32)
        if self._grid.size < _WIDE_GRID:
            turned = (self._back * samples).astype(np.complex64).view(np.float32)
            loops.across_headers(self._blocks, turned.reshape(-1, length, 2), powers, cells)
        else:
            loops.across_offsets(*self._tables, samples, least, powers, cells)
        return powers[:count], cells

    @functools.cached_property
    def _tables(self) -> tuple[NDArray[np.uint32], Singles]:
        """The headers and the grid as `across_offsets` takes them, padded with zeros."""
        size, (count, length) = kernels.pilots.GROUP, self.bits.shape
        more = -length % (4 * size)
        groups = np.pad(self.bits, ((0, 0), (0, more))).reshape(count, -1, size)
        rows = groups @ (1 << np.arange(size)) + (np.arange(groups.shape[1]) << size)
        back = np.pad(self._back, ((0, -self._grid.size % LANES), (0, more)))
        back = back.reshape(-1, LANES, length + more).transpose(0, 2, 1)
        turns = np.stack([back.real, back.imag], axis=2)
        return rows.astype(np.uint32), np.ascontiguousarray(turns, np.float32)

    def _has(self, heard: "_Detections", seed: int, offset: float) -> bool:
        return seed in heard.seeds and any(
            other == seed and (not self._repeats or abs(own - offset) * self._carrier.span < _APART)
            for other, own in zip(heard.seeds, heard.offsets.tolist(), strict=True)
        )


class _Detections:
    """The bursts found in a slot so far, and what they leave of its pilots."""

    def __init__(self, carrier: Carrier, samples: Complexes) -> None:
        self._carrier, self._most = carrier, carrier.pilots // SYMBOLS_A_HEADER
        self._symbols = np.empty((self._most, carrier.pilots), np.complex128)
        self._gains, self._offsets = np.zeros(self._most, np.complex128), np.zeros(self._most)
        self.residual = np.array(samples, np.complex128)
        self.seeds: list[int] = []

    @property
    def has_room(self) -> bool:
        return len(self.seeds) < self._most

    @property
    def gains(self) -> Complexes:
        return self._gains[: len(self.seeds)]

    @property
    def offsets(self) -> Floats:
        return self._offsets[: len(self.seeds)]

    def add(self, seed: int, symbols: Complexes, offset: float) -> None:
        at = len(self.seeds)
        self._symbols[at], self._gains[at], self._offsets[at] = symbols, 0, offset
        self.seeds.append(seed)
        self.fit(1)

    def remove(self, at: int) -> None:
        own = slice(at, at + 1)
        turning = self._carrier.at(self._carrier.pilot_places, self.gains[own], self.offsets[own])
        self.residual += self._symbols[at] * turning[0]
        del self.seeds[at]
        for column in self._symbols, self._gains, self._offsets:
            column[at:-1] = column[at + 1 :]

    def fit(self, sweeps: int = 40) -> None:
        carrier = self._carrier
        model = self._symbols, carrier.pilot_places, carrier.span, carrier.max_offset
        weights = _ones(carrier.pilots)
        kernels.carrier.fit(self.residual, weights, *model, self.gains, self.offsets, sweeps)


_ones = functools.cache(np.ones)
