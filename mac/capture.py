"""Density evolution where strong bursts are captured out of a collision."""

import numpy as np
import scipy

from mac.degrees import Degrees, degree_shares
from mac.design import Evolution

_DEEPEST = 200
"""The most bursts that are cancelled from one slot. The chance of more is negligible."""


def capture_threshold(
    degrees: Degrees, esn0_db: float, threshold_db: float, loss: float = 0.01
) -> float:
    """Return the largest load at which an endless frame loses at most `loss`, on Rayleigh fading.

    A burst is decoded, and then cancelled, when its SINR reaches b, which is `threshold_db`. With
    b ≥ 1 only the strongest can be. Among a Poisson number of mean m of others, and at a mean
    Es/N0 of B, a burst is then the t-th to be decoded with the chance

        m^(t-1) z^(-(t-1)/2) exp(-(z - 1)(1/B + m/z)),  where z = (1 + b)^t.

    It stays unresolved with the chance x that is left over, where m = G Λ'(x), and a packet is
    lost with Λ(x) = Σ Λ_d x^d. Fading leaves some loss at any load, so that may be 0.
    """
    if threshold_db < 0:
        raise ValueError(f"threshold_db must be at least 0 for this formula; got {threshold_db:g}")
    if not 0 < loss < 1:
        raise ValueError(f"loss must be above 0 and below 1; got {loss:g}")
    shares = degree_shares(degrees)
    others, x = on_captures(esn0_db, threshold_db, 20_000)

    def too_much(chance: float) -> float:
        return sum(share * chance**degree for degree, share in shares.items()) - loss

    # Each m is a fixed point at one load. Decoding ends at the largest fixed point.
    worst = scipy.optimize.brentq(too_much, 0, 1)
    if x[0] >= worst:
        return 0.0
    beyond = np.append(np.interp(worst, x, others), others[x > worst])
    chances = np.append(worst, x[x > worst])
    slope = sum(share * degree * chances ** (degree - 1) for degree, share in shares.items())
    return float(np.min(beyond / slope))


def on_captures(esn0_db: float, threshold_db: float, points: int = 1000) -> Evolution:
    """Return the chance x of `capture_threshold` against m."""
    growth, turns = np.log1p(10 ** (threshold_db / 10)), np.arange(1, _DEEPEST + 1)
    z = np.exp(np.minimum(turns * growth, 300))
    others = np.geomspace(1e-9, 200, points)[:, None]
    logs = (turns - 1) * (np.log(others) - turns * growth / 2)
    x = 1 - np.exp(logs - (z - 1) * (10 ** (-esn0_db / 10) + others / z)).sum(axis=1)
    return Evolution(others[:, 0], x)
