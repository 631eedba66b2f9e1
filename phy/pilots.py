"""Finding headers that are spread through their bursts, with each one's phase and frequency."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from phy import kernels
from phy.arrays import Complexes, Floats, Indices, Singles
from phy.carrier import Carrier
from phy.detectors import LANES
from phy.headers import SYMBOLS_A_HEADER, Headers

FALSE_ALARMS = 0.014
"""The share of slots in which noise alone passes for a header."""
_GRID = 0.42
"""The frequency grid's step, in cycles a burst. It costs a match at most 14 % of its power."""
_APART = 0.3
"""Two senders of one header are resolved if their offsets differ by so many cycles a burst."""
_GRID_MARGIN = 0.8
"""Candidates need only this share of the threshold, as a match on the grid loses some power."""
_WIDE_GRID = 6
"""From so many offsets on, it is quicker to take them side by side than the headers."""


class Pilots(Headers):
    """With `repeats`, two bursts of a slot may have the same header."""

    def __init__(self, carrier: Carrier, count: int, repeats: bool = False) -> None:
        super().__init__(carrier.pilots, count)
        cycles = 2 * carrier.max_offset * carrier.span
        cells = max(math.ceil(cycles / _GRID), 1)
        self._grid = carrier.max_offset * ((2 * np.arange(cells) + 1) / cells - 1)
        self._back = carrier.at(carrier.pilot_places, np.ones(cells, np.complex128), -self._grid)
        # By Rice's formula, noise has about four chances in each cycle of the range to get so high.
        self._threshold = 2 * math.log(count * (1 + 4 * cycles) / FALSE_ALARMS)
        self._rules = kernels.pursuit.Rules(
            self.bits,
            self._grid,
            self._back,
            carrier.pilot_places,
            np.ones(carrier.pilots),
            carrier.span,
            float(carrier.max_offset),
            self._threshold,
            _APART / carrier.span if repeats else math.inf,
        )

    def search(self, samples: Complexes) -> tuple[Indices, Complexes, Floats]:
        """Return the seeds that are detected in a slot's pilots, their gains, and their offsets.

        Matching pursuit adds the headers and offsets that best fit what is left, and all are
        fitted anew. Those whose gain has then fallen under the threshold are taken out.
        """
        steps, rules, length = kernels.pursuit, self._rules, self.bits.shape[1]
        if samples.shape != (length,):
            raise ValueError(f"a header has {length} samples; got shape {samples.shape}")
        heard = steps.Heard.nothing(samples, length // SYMBOLS_A_HEADER, rules.span)
        count, before = 0, -1
        while before < count < heard.seeds.size:
            least = _GRID_MARGIN * self._threshold * (length - count)
            matches = self._correlate(heard.residual)
            before, count = count, steps.add_some(rules, heard, count, *matches, least)
        count = count and steps.prune(rules, heard, count)
        return heard.seeds[:count], heard.gains[:count], heard.offsets[:count]

    def _correlate(self, samples: Complexes) -> tuple[Singles, Singles]:
        """Return each header's greatest power on the grid, and its cell there."""
        (count, length), loops = self.bits.shape, kernels.pilots
        powers, cells = np.empty((2, self._blocks.shape[0] * 64), np.float32)
        if self._grid.size < _WIDE_GRID:
            turned = (self._back * samples).astype(np.complex64).view(np.float32)
            loops.across_headers(self._blocks, turned.reshape(-1, length, 2), powers, cells)
        else:
            loops.across_offsets(*self._tables, samples, powers, cells)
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
