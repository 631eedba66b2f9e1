"""Real block fading with unit noise: y = sum of h x + w."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phy import kernels
from phy.arrays import Bits, Floats

FADINGS = ("rayleigh", "rice", "none")


@dataclass(frozen=True)
class Channel:
    """Gains h ≥ 0 with E[h²] = SNR. `k_factor_db` is Rice's direct over scattered power."""

    snr_db: float = 15.0
    fading: str = "rayleigh"
    k_factor_db: float = 10.0

    def __post_init__(self) -> None:
        if self.fading not in FADINGS:
            raise ValueError(f"fading is one of {', '.join(FADINGS)}; got {self.fading!r}")

    @property
    def scattered(self) -> float:
        """The share of the power that fades."""
        return {"rayleigh": 1.0, "rice": 1 / (1 + 10 ** (self.k_factor_db / 10)), "none": 0.0}[
            self.fading
        ]

    def gains(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` independent gains. On a carrier, these are their magnitudes."""
        share = self.scattered
        real, imaginary = rng.standard_normal((count, 2)).T * (share / 2) ** 0.5
        gains: Floats = 10 ** (self.snr_db / 20) * np.hypot((1 - share) ** 0.5 + real, imaginary)
        return gains


def add_bursts(samples: Floats, slots: ArrayLike, gains: ArrayLike, bits: Bits) -> None:
    """Add BPSK bursts (0 → -1, 1 → +1) to samples (slots, N) in place. `bits` is (bursts, N).

    A negative gain cancels a burst.
    """
    rows, scales = np.array(slots, np.int64), np.array(gains, np.float64)
    if not rows.shape == scales.shape == bits.shape[:1] or bits.shape[1:] != samples.shape[1:]:
        raise ValueError("each burst needs one slot, one gain and a bit for each sample of a slot")
    if rows.size and rows.view(np.uint64).max() >= len(samples):  # a negative one is huge
        raise ValueError(f"slots run from 0 to {len(samples) - 1}")
    kernels.linear.add_bursts(samples, rows, scales, np.ascontiguousarray(bits))


def transmit(words: Bits, gains: ArrayLike, rng: np.random.Generator) -> Floats:
    """Return the N samples of one slot in which `words` (users, N) collide."""
    samples = rng.standard_normal((1, words.shape[1]))
    add_bursts(samples, [0] * len(words), gains, words)
    return samples.ravel()
