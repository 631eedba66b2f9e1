"""Bursts in complex baseband: y = Σ h·x·exp(j2πft) + w, with unit noise in each of I and Q."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phy import kernels
from phy.arrays import Bits, Complexes, Floats, Indices

SYMBOL_BITS = {"bpsk": 1, "qpsk": 2}


def modulate(bits: Bits | Floats, symbol_bits: int) -> Complexes:
    """Map bits (..., N), or their chances of being 1, to symbols (..., N / symbol_bits).

    BPSK is 2c - 1. QPSK has the even bits in I and the odd ones in Q, and the same energy.
    """
    signs = np.ascontiguousarray(bits * 2.0 - 1, np.float64)
    if symbol_bits == 1:
        return signs.astype(np.complex128)
    signs *= 0.5**0.5
    return signs.view(np.complex128)


@dataclass(frozen=True)
class Carrier:
    """A burst of `symbols` for its word, with `pilots` for its header spread evenly among them.

    A gain is that at the burst's middle. Offsets are in cycles a symbol, within ± `max_offset`.
    """

    symbols: int
    pilots: int = 0
    symbol_bits: int = 1
    max_offset: float = 0.0

    @property
    def span(self) -> int:
        return self.symbols + self.pilots

    @property
    def widest_offset(self) -> float:
        """The largest offset that the pilots can estimate. Larger ones alias between pilots."""
        return self.pilots / self.span / 2

    @functools.cached_property
    def pilot_places(self) -> Indices:
        return (2 * np.arange(self.pilots) + 1) * self.span // max(2 * self.pilots, 1)

    @functools.cached_property
    def word_places(self) -> Indices:
        return np.setdiff1d(np.arange(self.span), self.pilot_places)

    def at(self, places: Indices, gains: Complexes, offsets: Floats) -> Complexes:
        """Return h·exp(j2πft), shaped (bursts, places)."""
        return kernels.carrier.turned(gains, offsets, places, self.span)

    def over_word(self, gains: Complexes, offsets: Floats) -> Complexes:
        """Return the gains as decoders take them: (bursts, symbols) if they turn, or unchanged."""
        return self.at(self.word_places, gains, offsets) if self.max_offset else gains

    def words(self, bits: Bits, gains: Complexes, offsets: Floats) -> Complexes:
        """Return what bursts with the words `bits` add to their slots, as (bursts, symbols)."""
        return modulate(bits, self.symbol_bits) * self.at(self.word_places, gains, offsets)

    def headers(self, bits: Bits, gains: Complexes, offsets: Floats) -> Complexes:
        """Return the same for their pilots, which are BPSK."""
        return modulate(bits, 1) * self.at(self.pilot_places, gains, offsets)

    def add(
        self,
        samples: Complexes,
        rows: Sequence[int],
        bits: Bits,
        gains: Complexes,
        offsets: Floats,
        *,
        pilots: bool,
    ) -> None:
        """Add the `words` of some bursts, or their `headers`, each to its row of `samples`."""
        places = self.pilot_places if pilots else self.word_places
        kernels.carrier.add_bursts(samples, rows, bits, gains, offsets, places, self.span)

    def refit(
        self,
        samples: tuple[Complexes, Complexes],
        headers: Bits,
        means: Complexes,
        gains: Complexes,
        offsets: Floats,
    ) -> tuple[Complexes, Floats]:
        """Return better gains and offsets for all bursts of a slot, from its pilots and its words.

        `samples` are those of both. `means` (bursts, symbols) is what is known of each word: its
        symbols, zeros, or anything between. The rest counts as noise, which weighs a sample down.
        """
        doubt = np.abs(gains) ** 2 @ (1 - means.real**2 - means.imag**2).clip(0) / 2
        places = np.concatenate([self.pilot_places, self.word_places])
        symbols = np.hstack([modulate(headers, 1), means])
        residual = np.concatenate(samples) - (symbols * self.at(places, gains, offsets)).sum(axis=0)
        weights = np.concatenate([np.ones(self.pilots), 1 / (1 + doubt)])
        gains, offsets = gains.copy(), offsets.copy()
        kernels.carrier.fit(
            residual, weights, symbols, places, self.span, self.max_offset, gains, offsets
        )
        return gains, offsets
