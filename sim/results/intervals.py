"""95 % intervals from batches of frames. Packets of one frame fail together, but batches do not."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from phy.arrays import Floats
from sim.results.batches import FEWEST_BATCHES
from sim.results.types import Estimate

Z = 1.959964


@dataclass(frozen=True)
class Figure(Estimate):
    """An estimate that knows where its error comes from, so that it can be paired with another."""

    errors: Floats = field(default_factory=lambda: np.zeros(0), compare=False, repr=False)
    """How far each batch moves the value. They add up to zero."""

    def scaled(self, factor: float) -> "Figure":
        plain = super().scaled(factor)
        return Figure(plain.value, plain.low, plain.high, self.errors * factor)

    def plain(self) -> Estimate:
        return Estimate(self.value, self.low, self.high)


@dataclass(frozen=True, eq=False)
class Design:
    """What kind of batches they are."""

    consecutive: bool = True
    """Whether each follows on the last, so that neighbours may be correlated."""
    skewed: bool = False
    """Whether rare busy spells give them a long tail, as under retries and queues."""
    table: Floats | None = None
    """(shares, batches): maps a figure's errors to those that each share of a table causes."""
    in_passes: bool = False
    """Whether they are whole passes of a satellite, of which a rare one may lose nearly all."""

    def table_errors(self, errors: Floats) -> Floats:
        return np.zeros(0) if self.table is None or not errors.size else self.table @ errors

    def margins(self, errors: Floats, used: np.ndarray) -> tuple[float, float] | None:
        """Return how far the interval reaches down and up, from the errors of the `used` batches.

        Each is t · sqrt(B / (B - 1) · Σ e²) for B batches. While neighbours are clearly
        correlated they are merged in pairs. Skewed batches lengthen the side of their tail.
        """
        own = errors[used]
        while (
            self.consecutive
            and own.size >= 2 * FEWEST_BATCHES
            and own[1:] @ own[:-1] > Z / own.size**0.5 * (own @ own)
        ):
            own = np.add.reduceat(own, np.arange(0, own.size - 1, 2))
        count = own.size
        if count < 2:
            return None
        spread = (count / (count - 1) * (own @ own)) ** 0.5
        down = up = t = scipy.special.stdtrit(count - 1, 0.975)
        if self.skewed and count > 2 and spread:
            skew = ((own / spread) ** 3).sum() * count**2 / ((count - 1) * (count - 2))
            down, up = max(t, _willink(t, skew)), max(t, -_willink(-t, skew))
        table = Z * np.linalg.norm(self.table_errors(errors))
        return float(np.hypot(down * spread, table)), float(np.hypot(up * spread, table))


CONSECUTIVE = Design()


def _willink(t: float, skew: float) -> float:
    """Correct Student's quantile for the skewness of a mean, by Willink's cubic transformation."""
    a = skew / 6
    return float((np.cbrt(1 + 6 * a * (t - a)) - 1) / (2 * a)) if abs(a) > 1e-9 else t


def ratio(top: Floats, bottom: Floats, design: Design = CONSECUTIVE) -> Figure:
    """Estimate Σ top / Σ bottom, which cannot be negative, from each batch's sums."""
    found = mean(top, bottom, design)
    return found if found.low is None else replace(found, low=max(found.low, 0.0))


def mean(top: Floats, bottom: Floats, design: Design = CONSECUTIVE) -> Figure:
    """Estimate Σ top / Σ bottom, of either sign."""
    if not bottom.any():
        return Figure()
    value = float(top.sum() / bottom.sum())
    errors = (top - value * bottom) / bottom.sum()
    margins = design.margins(errors, (bottom > 0) | (top > 0))
    if margins is None:
        return Figure(value)
    return Figure(value, value - margins[0], value + margins[1], errors)


def level(top: Floats, bottom: Floats, design: Design = CONSECUTIVE) -> Figure:
    """Estimate a mean level in dB, which is often the same in every batch."""
    found = mean(top, bottom, design)
    is_fixed = found.errors.size and abs(found.errors).max() < 1e-9
    return Figure(found.value, found.value, found.value) if is_fixed else found


def unseen_bound(trials: float) -> float:
    """Return the 95 % upper bound on the chance of what never happened in independent trials."""
    return float(-np.expm1(np.log(0.05) / trials))


def share(top: Floats, bottom: Floats, frames: float, design: Design = CONSECUTIVE) -> Figure:
    """Estimate a proportion, also a rare one.

    This is the Clopper-Pearson interval at the sample size that would give the batches' variance.
    If the event never or always happened, each of the `frames` with a trial counts as one trial.
    """
    plain = ratio(top, bottom, design)
    if plain.value is None:
        return plain
    if plain.value == 0:
        return Figure(0.0, 0.0, unseen_bound(frames))
    if plain.value == 1:
        return Figure(1.0, 1 - unseen_bound(frames), 1.0)
    margins = design.margins(plain.errors, bottom > 0) if plain.errors.size else None
    if margins is None:
        return plain
    p, width = plain.value, min(margins)
    size = bottom.sum() if not width else min(bottom.sum(), p * (1 - p) * (Z / width) ** 2)
    low = scipy.special.betaincinv(p * size, (1 - p) * size + 1, 0.025)
    high = float(scipy.special.betaincinv(p * size + 1, (1 - p) * size, 0.975))
    if margins[1] > width:
        high = min(max(high, p + margins[1]), 1)
    return Figure(p, float(low) if low > 1e-4 * p else 0.0, high, plain.errors)


def loss(failed: Floats, sent: Floats, trials: float, design: Design = CONSECUTIVE) -> Figure:
    """Estimate a share that fails, with `room` for what was not seen."""
    found = share(failed, sent, trials, design)
    if not (found.value and found.high):
        return found
    return replace(found, high=found.high + (1 - found.high) * room(failed, sent, trials, design))


def room(failed: Floats, sent: Floats, trials: float, design: Design) -> float:
    """Return the share of all packets that passes which did not come might lose.

    If the loss rests on a few passes or none, their spread says nothing of a worse one. So, as in
    Stringer's bound, there is room for what `trials` passes could leave unseen.
    """
    rare = design.in_passes and trials and (not failed.any() or is_lumpy(failed, sent))
    return unseen_bound(trials) if rare else 0.0


def is_lumpy(failed: Floats, sent: Floats) -> bool:
    """Return whether the failures are those of a few batches, by Kish's effective number."""
    if not failed.any():
        return False
    few, every = (float(each.sum() ** 2 / (each @ each)) for each in (failed, sent))
    return few < min(FEWEST_BATCHES, every / 2)


def rate(events: Floats, slots: Floats, most_unseen: float, design: Design = CONSECUTIVE) -> Figure:
    """Estimate events a slot. If there was none, the upper bound is `most_unseen`."""
    return ratio(events, slots, design) if events.any() else Figure(0.0, 0.0, most_unseen)


def power(figure: Figure, exponent: float) -> Figure:
    """Return the estimate of x to a power."""
    if not figure.value:
        return figure if exponent > 0 else Figure()
    low, high = (
        None if x is None or (not x and exponent < 0) else x**exponent
        for x in (figure.low, figure.high)
    )
    ends = (low, high) if exponent > 0 else (high, low)
    slope = exponent * figure.value ** (exponent - 1)
    return Figure(figure.value**exponent, *ends, slope * figure.errors)


def fairness(delivered: Floats, finished: Floats, design: Design = CONSECUTIVE) -> Figure:
    """Estimate Jain's index of the groups' shares delivered. Arrays are (groups, batches)."""
    active = finished.any(axis=1)
    delivered, finished = delivered[active], finished[active]
    if len(finished) < 2 or not delivered.any():
        return Figure()
    totals = finished.sum(axis=1)
    x = delivered.sum(axis=1) / totals
    value = float(x.sum() ** 2 / (x.size * (x @ x)))
    slopes = 2 * value * (1 / x.sum() - x / (x @ x))
    own = (delivered - x[:, None] * finished) / totals[:, None]
    used, errors = finished.sum(axis=0) > 0, slopes @ own
    margins = design.margins(errors, used)
    if margins is None:
        return Figure(value)
    # The index is flat where the shares are equal, so there its error is of second order.
    apart = [design.margins(each, used) or (0, 0) for each in own - own.mean(axis=0)]
    curved = sum(max(each) ** 2 for each in apart) / (x @ x)
    low, high = value - max(margins[0], curved), value + margins[1]
    return Figure(value, min(max(low, 1 / x.size), value), max(min(high, 1.0), value), errors)
