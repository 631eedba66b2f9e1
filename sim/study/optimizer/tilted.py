"""Independent frames, weighted so that a rare loss takes fewer of them.

Near a receiver's limit, it is the few fullest frames that fail. So half of the frames are drawn at
a heavier load, and each counts by how likely its numbers of packets are in the scenario, over how
likely they were to be drawn.
"""

import math

import numpy as np
import scipy

from phy.arrays import Floats
from sim.errors import InputError
from sim.radio.bursts import Offsets
from sim.radio.memoryless import MemorylessFrames
from sim.results.score import Score
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.study.experiments.frame_sources import sources

_BLOCK_CELLS = 2**18


def tilted_frames(settings: Settings, frames: int, loss: float | None) -> Score:
    """Return the score of Poisson traffic with built-in policies. `loss` is what is looked for."""
    model, slots, usual = Radio(settings).make(), settings.frame.slots, sources(settings)
    means, half = np.array([source.packets for source in usual]), max(frames // 2, 1)
    deviations = -scipy.special.ndtri(min(2 * loss, 0.2)) if loss else 0.0
    factor = 1 + min(deviations / math.sqrt(means.sum()), 3)
    cells = slots + factor * sum(s.packets * max(s.shares) for s in usual)
    size, sums = max(int(_BLOCK_CELLS / cells), 1), np.zeros(2)
    for start, scale in (0, 1.0), (2**40, factor):
        own = [source._replace(packets=source.packets * scale) for source in usual]
        drawn = MemorylessFrames(own, slots, settings.seed)
        for first in range(start, start + half, size):
            bursts, sizes = drawn.draw(first, min(size, start + half - first))
            if excess := model.excess_of(bursts):
                raise InputError(excess)
            (failures,) = model.receive(bursts).causes.nonzero()
            failed = np.diff(np.searchsorted(failures, bursts.frame_starts))
            sums += np.array([sizes.sum(axis=1), failed]) @ _weights(settings, sizes, means, factor)
    packets, lost = sums.tolist()
    return Score(
        runs=1,
        slots=packets / settings.steady_load,
        finished=packets,
        failed=lost,
        delivered=packets - lost,
    )


def _weights(settings: Settings, sizes: Offsets, means: Floats, factor: float) -> Floats:
    """In a network a terminal sends one packet a frame, so there the numbers are binomial."""
    logs = sizes.sum(axis=1) * math.log(factor) - (factor - 1) * means.sum()
    logs = math.log(2) - np.logaddexp(0, logs)
    if EXPERIMENTS[settings.experiment].has_time:
        for group, mean, own in zip(settings.terminals, means, sizes.T, strict=True):
            left = (1 - np.arange(own.max()) / group.count).clip(1e-300)
            ways = np.append(0, np.log(left).cumsum())
            logs += ways[own] + (group.count - own) * math.log1p(-mean / group.count) + mean
    weights: Floats = np.exp(logs)
    return weights
