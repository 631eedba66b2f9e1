"""Pseudo-noise headers, and their detection."""

import numpy as np

from phy import kernels
from phy.arrays import Bits, Floats, Indices

THRESHOLD = 4.5
"""In standard errors of a gain. Noise alone passes it in 1.4 % of slots, with 4,096 headers."""
SYMBOLS_A_HEADER = 3
"""A slot yields at most one header for this many symbols, so that their fit stays well posed."""


class Headers:
    """`count` public sequences of `symbols` bits. Seed s has the header bits[s]."""

    def __init__(self, symbols: int = 128, count: int = 4096) -> None:
        padded = -(-count // 64) * 64
        raw = np.random.PCG64(symbols).random_raw(padded * symbols // 64).astype("<u8")
        bits = np.unpackbits(raw.view(np.uint8)).reshape(padded, symbols)
        self.bits: Bits = bits[:count]
        blocks = bits.reshape(-1, 64, symbols).transpose(0, 2, 1)
        self._blocks = np.ascontiguousarray(blocks, np.float32) * 2 - 1

    def detect(self, samples: Floats) -> tuple[Indices, Floats]:
        """Return the seeds that are detected in a slot's header samples, and their gains.

        Matching pursuit adds the header that best fits what is left, and least squares fits all
        gains anew. Headers whose gain has then fallen under the threshold are taken out.
        """
        count, symbols = self.bits.shape
        if samples.shape != (symbols,):
            raise ValueError(f"a header has {symbols} samples; got shape {samples.shape}")
        correlations = np.empty(self._blocks.shape[0] * 64, np.float32)
        seeds: list[int] = []
        gains, significance, residual = np.empty(0), np.empty(0), np.array(samples, np.float64)
        while len(seeds) < symbols // SYMBOLS_A_HEADER:
            kernels.linear.correlate(self._blocks, residual, correlations)
            best = int(correlations[:count].argmax())
            # The fit has absorbed the share len(seeds) / symbols of any further header.
            if correlations[best] < THRESHOLD * (symbols - len(seeds)) ** 0.5:
                break
            seeds.append(best)
            gains, significance, residual = self._fit(seeds, samples)
        while seeds and significance.min() < THRESHOLD:
            del seeds[significance.argmin()]
            gains, significance, _ = self._fit(seeds, samples)
        return np.array(seeds, np.int64), gains

    def _fit(self, seeds: list[int], samples: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the gains, each over its standard error, and the residual."""
        signals = self.bits[seeds] * 2.0 - 1
        covariance = np.linalg.inv(signals @ signals.T)
        gains = covariance @ (signals @ samples)
        return gains, gains / np.sqrt(covariance.diagonal()), samples - gains @ signals
