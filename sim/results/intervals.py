"""95 % intervals from batches of frames. Packets of one frame fail together, but batches do not."""

import numpy as np
import scipy

from phy.arrays import Floats
from sim.results.types import Estimate

_Z = 1.959964
_FEWEST_AFTER_MERGING = 8


def half_width(residuals: Floats, total: float) -> float | None:
    """Return t · sqrt(B / (B - 1) · Σ e²) / total, for the residuals e of B batches.

    While neighbours are clearly correlated, as under long queues, they are merged in pairs.
    """
    while residuals.size >= 2 * _FEWEST_AFTER_MERGING and (
        residuals[1:] @ residuals[:-1] > _Z / residuals.size**0.5 * (residuals @ residuals)
    ):
        residuals = np.add.reduceat(residuals, np.arange(0, residuals.size - 1, 2))
    count = residuals.size
    if count < 2:
        return None
    spread = (count / (count - 1) * (residuals @ residuals)) ** 0.5
    return float(scipy.special.stdtrit(count - 1, 0.975) * spread / total)


def ratio(top: Floats, bottom: Floats) -> Estimate:
    """Estimate Σ top / Σ bottom, which cannot be negative, from each batch's sums."""
    if not bottom.any():
        return Estimate()
    value = float(top.sum() / bottom.sum())
    width = half_width((top - value * bottom)[bottom > 0], bottom.sum())
    if width is None:
        return Estimate(value)
    return Estimate(value, max(value - width, 0.0), value + width)


def unseen_bound(trials: float) -> float:
    """Return the 95 % upper bound on the chance of what never happened in independent trials."""
    return float(-np.expm1(np.log(0.05) / trials))


def share(top: Floats, bottom: Floats, frames: float) -> Estimate:
    """Estimate a proportion, also a rare one.

    This is the Clopper-Pearson interval at the sample size that would give the batches' variance.
    If the event never or always happened, each of the `frames` with a trial counts as one trial.
    """
    plain = ratio(top, bottom)
    if plain.value is None:
        return plain
    if plain.value == 0:
        return Estimate(0.0, 0.0, unseen_bound(frames))
    if plain.value == 1:
        return Estimate(1.0, 1 - unseen_bound(frames), 1.0)
    if plain.high is None:
        return plain
    p, width = plain.value, plain.high - plain.value
    size = bottom.sum() if not width else min(bottom.sum(), p * (1 - p) * (_Z / width) ** 2)
    low = scipy.special.betaincinv(p * size, (1 - p) * size + 1, 0.025)
    high = scipy.special.betaincinv(p * size + 1, (1 - p) * size, 0.975)
    return Estimate(p, float(low), float(high))


def rate(events: Floats, slots: Floats, most_unseen: float) -> Estimate:
    """Estimate events a slot. If there was none, the upper bound is `most_unseen`."""
    return ratio(events, slots) if events.any() else Estimate(0.0, 0.0, most_unseen)


def inverse(estimate: Estimate) -> Estimate:
    """Return the estimate of 1 / x."""
    if not estimate.value:
        return Estimate()
    return Estimate(*(1 / x if x else None for x in (estimate.value, estimate.high, estimate.low)))


def fairness(delivered: Floats, finished: Floats) -> Estimate:
    """Estimate Jain's index of the groups' shares delivered. Arrays are (groups, batches)."""
    active = finished.any(axis=1)
    delivered, finished = delivered[active], finished[active]
    if len(finished) < 2 or not delivered.any():
        return Estimate()
    totals = finished.sum(axis=1)
    x = delivered.sum(axis=1) / totals
    value = float(x.sum() ** 2 / (x.size * (x @ x)))
    gradient = 2 * value * (1 / x.sum() - x / (x @ x))
    residuals = gradient / totals @ (delivered - x[:, None] * finished)
    width = half_width(residuals[finished.any(axis=0)], 1.0)
    if width is None:
        return Estimate(value)
    return Estimate(value, max(value - width, 1 / x.size), max(min(value + width, 1.0), value))
