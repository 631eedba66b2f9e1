"""Importance sampling of independent frames, so that a rare loss takes fewer of them.

Near a receiver's limit, the few fullest frames are the ones that fail. So half of the frames are
drawn at a heavier load, and each frame is weighted by its likelihood ratio: the probability of its
packet counts in the scenario, over that in the mixture that was sampled.
"""

import math

import numpy as np
import scipy

from phy.arrays import Floats
from sim.measure.results.score import Score
from sim.radio.bursts import Offsets
from sim.radio.models.base import check_size
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.study.experiments.frame_sources import compiled_frames, sources

_BLOCK_CELLS = 2**18
_MILDEST_TAIL = 0.2
"""The heavier load is the packet count's upper quantile at twice the target, or at most this."""
_MOST_EXTRA_LOAD = 3
"""Caps the added load, as a multiple of the scenario's, where frames have very few packets."""


def weighted_frames(settings: Settings, frames: int, loss: float | None) -> Score:
    """Return the score of Poisson traffic with built-in policies. `loss` is the target."""
    model, slots, usual = Radio(settings).make(), settings.cells, sources(settings)
    means, half = np.array([source.packets for source in usual]), max(frames // 2, 1)
    deviations = -scipy.special.ndtri(min(2 * loss, _MILDEST_TAIL)) if loss else 0.0
    factor = 1 + min(deviations / math.sqrt(means.sum()), _MOST_EXTRA_LOAD)
    cells = slots + factor * sum(s.packets * max(s.shares) for s in usual)
    size, sums = max(int(_BLOCK_CELLS / cells), 1), np.zeros(3)
    for start, scale in (0, 1.0), (2**40, factor):
        own = [source._replace(packets=source.packets * scale) for source in usual]
        drawn = compiled_frames(settings, own)
        for first in range(start, start + half, size):
            bursts, sizes = drawn.draw(first, min(size, start + half - first))
            check_size(model, bursts)
            (failures,) = model.receive(bursts).causes.nonzero()
            failed = np.diff(np.searchsorted(failures, bursts.frame_starts))
            sent = sizes.sum(axis=1)
            sums += np.array([sent, failed, sent**2]) @ _weights(settings, sizes, means, factor)
    packets, lost, squares = sums.tolist()
    return Score(
        runs=1,
        slots=packets / settings.steady_load,
        finished=packets,
        failed=lost,
        delivered=packets - lost,
        cluster_squares=squares,
    )


def _weights(settings: Settings, sizes: Offsets, means: Floats, factor: float) -> Floats:
    """Return each frame's likelihood ratio.

    In a network a terminal sends one packet a frame at most, so there the counts are binomial.
    """
    logs = sizes.sum(axis=1) * math.log(factor) - (factor - 1) * means.sum()
    logs = math.log(2) - np.logaddexp(0, logs)
    if EXPERIMENTS[settings.experiment].has_time:
        for group, mean, own in zip(settings.terminals, means, sizes.T, strict=True):
            left = (1 - np.arange(own.max()) / group.count).clip(1e-300)
            ways = np.append(0, np.log(left).cumsum())
            logs += ways[own] + (group.count - own) * math.log1p(-mean / group.count) + mean
    weights: Floats = np.exp(logs)
    return weights
