"""Complex samples against real ones."""

from collections.abc import Callable, Iterator

import numpy as np

import mac
import phy
from benchmarks.timing import Ratio, interleaved, seconds
from phy import kernels
from phy.arrays import Signal
from phy.carrier import Carrier
from phy.soft import Exchange

_STILL, _DRIFTING = Carrier(576, 128), Carrier(576, 128, 1, 200 / 1e5)
_ITERATIONS = 5
"""About what a slot takes that decodes. More would hide the likelihoods, where the two differ."""


def carrier() -> Iterator[Ratio]:
    for users in 2, 4, 7:
        for own, name, target in (_STILL, "Complex slot", 1.3), (_DRIFTING, "With offsets", 2):
            yield _ratio(
                f"{name}, K = {users}, over a real one",
                _slot(users, own),
                _slot(users, None),
                target,
            )
    for own, name in (_STILL, "Complex soft round"), (_DRIFTING, "With offsets"):
        yield _ratio(f"{name}, load 4, over a real one", _round(own), _round(None), 2)


def _ratio(name: str, ours: Callable[[], float], real: Callable[[], float], target: float) -> Ratio:
    ratio, first, second = interleaved(ours, real, 15)
    return Ratio(name, ratio, target, True, f"{first * 1e6:,.0f} µs against {second * 1e6:,.0f} µs")


def _bursts(slots: list[int], own: Carrier | None) -> tuple[Signal, Callable[[], Signal]]:
    """Return the samples of random bursts at 15 dB, and how a receiver comes by their gains."""
    rng, count = np.random.default_rng(0), len(slots)
    bits, sizes = rng.integers(0, 2, (count, 576), np.uint8), phy.Channel().gains(rng, count)
    samples = rng.standard_normal((max(slots) + 1, 2 * 576))
    if not own:
        real = samples[:, :576].copy()
        phy.add_bursts(real, slots, sizes, bits)
        return real, lambda: sizes
    gains = sizes * np.exp(2j * np.pi * rng.random(count))
    offsets = rng.uniform(-1, 1, count) * own.max_offset
    np.add.at(samples.view(complex), slots, own.words(bits, gains, offsets))
    return samples.view(complex), lambda: own.over_word(gains, offsets)


def _slot(users: int, own: Carrier | None) -> Callable[[], float]:
    """Time the carriers, the likelihoods and a fixed number of joint iterations."""
    graph, ((samples,), gains) = phy.wimax().graph, _bursts([0] * users, own)

    def decode() -> None:
        for _ in range(20):
            each = gains()
            slot = (
                phy.Slot(samples, each)
                if each.ndim == 1
                else phy.Slot(samples, each[:, 0], 1, each)
            )
            kernels.joint.decode(graph, slot.borrow_likelihoods(), _ITERATIONS, stop_early=False)

    return lambda: seconds(decode) / 20


def _round(own: Carrier | None) -> Callable[[], float]:
    """Time rounds in which all 40 packets of 10 slots stay open."""
    rng, packets = np.random.default_rng(1), np.repeat(np.arange(40), 2)
    slots = np.concatenate([rng.choice(10, 2, replace=False) for _ in range(40)])
    samples, gains = _bursts(slots.tolist(), own)
    replicas = phy.Replicas(slots, packets, gains(), mac.interleavers(576, packets, slots))

    def rounds() -> float:
        exchange = Exchange(phy.SoftDecoder(phy.wimax()), samples, replicas)
        return seconds(lambda: [exchange.step() for _ in range(10)]) / 10

    return rounds
