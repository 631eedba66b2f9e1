"""Closed forms and bounds to set beside a simulation."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from mac.degrees import Degrees, degree_shares


def aloha_throughput(load: float) -> float:
    """Return G e^-G, the packets a slot of slotted ALOHA on the collision channel."""
    return load * math.exp(-load)


def full_rank_probability(packets: int, surplus: int, order: int) -> float:
    """Return the chance that N + δ uniformly random equations over GF(q) determine N packets.

    Q = Π (1 - q^(i-1) / q^(N+δ)) over i = 1…N.
    """
    if surplus < 0:
        return 0.0
    return math.prod(1 - float(order) ** (i - packets - surplus) for i in range(packets))


def throughput_bound(load: float, slots: int, p: float, decodable: Sequence[float]) -> float:
    """Return the paper's Φ_UB in packets a slot, for terminals that send in a slot with chance p.

    decodable[K - 1] is p̃_K, the best chance to decode an XOR from K users. Larger collisions yield
    nothing. A slot of K gives Binomial(2^K - 1, p̃_K) equations, a frame's total is taken as
    Gaussian, and its N packets are all recovered if that total reaches N:
    Φ_UB = Σ N Poisson(N; G S) P(total > N - ½) / S.
    """
    offered = load * slots
    active = np.arange(1, int(offered + 12 * offered**0.5) + 30)
    sizes = np.arange(1, len(decodable) + 1)
    chance, attempts = np.asarray(decodable, np.float64), 2.0**sizes - 1
    crowd = scipy.stats.binom.pmf(sizes, active[:, None], p)
    mean = crowd @ (attempts * chance)
    square = crowd @ (attempts * chance * (1 - chance) + (attempts * chance) ** 2)
    spread = np.sqrt(np.maximum(slots * (square - mean**2), 1e-30))
    enough = scipy.special.ndtr((slots * mean - (active - 0.5)) / spread)
    return float(active * scipy.stats.poisson.pmf(active, offered) @ enough / slots)


def threshold(degrees: Degrees, max_collision: int = 1) -> float:
    """Return the largest load at which cancellation recovers every packet of an endless frame.

    In density evolution a replica stays unresolved with chance x = P(Poisson(G Λ'(x)) ≥ K), where
    Λ(x) = Σ Λ_d x^d and K is `max_collision`. The threshold is the least G for which some x > 0
    solves that. With packets of one replica it is 0.
    """
    if max_collision < 1:
        raise ValueError(f"max_collision must be at least 1; got {max_collision}")
    shares = degree_shares(degrees)
    if 1 in shares:
        return 0.0
    x = np.concatenate([np.geomspace(1e-9, 1e-2, 200), np.linspace(1e-2, 1, 20_000, False)])
    slope = sum(share * degree * x ** (degree - 1) for degree, share in shares.items())
    return float(np.min(scipy.special.gammaincinv(max_collision, x) / np.maximum(slope, 1e-300)))
