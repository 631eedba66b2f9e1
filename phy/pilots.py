"""Finding headers that are spread through their bursts, with each one's phase and frequency."""

import math

import numpy as np

from phy import kernels
from phy.arrays import Complexes, Floats, Indices
from phy.carrier import Carrier, modulate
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
        count, length = self.bits.shape
        turned = (self._back * heard.residual).astype(np.complex64).view(np.float32)
        powers, cells = np.empty((2, self._blocks.shape[0] * 64), np.float32)
        kernels.carrier.correlate(self._blocks, turned.reshape(-1, length, 2), powers, cells)
        least = _GRID_MARGIN * self._threshold * (length - len(heard.seeds))
        (strong,) = (powers[:count] >= least).nonzero()
        added = False
        for seed in strong[np.argsort(-powers[strong])[:_CANDIDATES]].tolist():
            cell, symbols = int(cells[seed]), modulate(self.bits[seed], 1)
            if not heard.has_room or self._has(heard, seed, self._grid[cell]):
                continue
            match = (symbols * self._back[cell]) @ heard.residual
            floor = self._threshold * np.vdot(heard.residual, heard.residual).real / 2
            if not added or abs(match) ** 2 >= max(floor, least):
                heard.add(seed, symbols, self._grid[cell])
                added = True
        return added

    def _has(self, heard: "_Detections", seed: int, offset: float) -> bool:
        return seed in heard.seeds and any(
            other == seed and (not self._repeats or abs(own - offset) * self._carrier.span < _APART)
            for other, own in zip(heard.seeds, heard.offsets.tolist(), strict=True)
        )


class _Detections:
    """The bursts found in a slot so far, and what they leave of its pilots."""

    def __init__(self, carrier: Carrier, samples: Complexes) -> None:
        self._carrier, self._weights = carrier, np.ones(carrier.pilots)
        self._symbols = np.empty((0, carrier.pilots), np.complex128)
        self.residual = np.array(samples, np.complex128)
        self.seeds: list[int] = []
        self.gains, self.offsets = np.empty(0, np.complex128), np.empty(0)

    @property
    def has_room(self) -> bool:
        return len(self.seeds) < self._carrier.pilots // SYMBOLS_A_HEADER

    def add(self, seed: int, symbols: Complexes, offset: float) -> None:
        self.seeds.append(seed)
        self._symbols = np.concatenate([self._symbols, symbols[None]])
        self.gains, self.offsets = np.append(self.gains, 0), np.append(self.offsets, offset)
        self.fit(1)

    def remove(self, at: int) -> None:
        own = slice(at, at + 1)
        turning = self._carrier.at(self._carrier.pilot_places, self.gains[own], self.offsets[own])
        self.residual += self._symbols[at] * turning[0]
        del self.seeds[at]
        self._symbols = np.delete(self._symbols, at, axis=0)
        self.gains, self.offsets = np.delete(self.gains, at), np.delete(self.offsets, at)

    def fit(self, sweeps: int = 40) -> None:
        carrier = self._carrier
        model = self._symbols, carrier.pilot_places, carrier.span, carrier.max_offset
        kernels.carrier.fit(self.residual, self._weights, *model, self.gains, self.offsets, sweeps)
