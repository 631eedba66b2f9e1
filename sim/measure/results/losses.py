"""Loss rates, each with a rare-event allowance for an unseen cluster of packets that all fail."""

from dataclasses import replace

from sim.stats import mover, ratios
from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised
from sim.stats.proportions import Proportion
from sim.stats.ratios import UNSEEN
from sim.stats.units import Units

LOSS_METRICS = ("packet_loss_rate", "failure_rate")
MARGIN = 1.5
"""Stop rules, searches and advice run this multiple of the length at which the allowance first
looks small, since a loss may look a third higher there than it is."""
_LEAST_CLUSTER = 2
"""However light the load, a collision takes two packets."""


def failures(units: Units, metric: str = "packet_loss_rate") -> Proportion:
    """Return one of `LOSS_METRICS`, with the allowance that a longer run would shrink."""
    failed: Floats = units["failed"]
    if metric == "failure_rate":
        failed = failed + units["dropped"]
    trials = units["delivered"] + failed
    return Proportion(units, failed, trials, _cluster_size(units) / max(units.total(trials), 1))


def with_table(share: Proportion) -> Proportion:
    """Widen the allowance for slot outcomes that are too rare to appear in a table of n slots.

    Those can still have the chance b = 3.69 / n. A packet is lost only if all its k bursts fail,
    so the bound f = 3.69 w on an unseen loss grows to (f^(1/k) + b)^k.
    """
    if not (rows := share.units.constants.get("table_slots")):
        return share
    bursts = share.units.constants["least_bursts"]
    bound = ((UNSEEN * share.allowance) ** (1 / bursts) + UNSEEN / rows) ** bursts
    return replace(share, allowance=bound / UNSEEN)


def frame_errors(units: Units) -> Proportion:
    """Return the frame error rate, allowing for one unseen failure and for the table's size."""
    own, used = failures(units), units["used_frames"]
    by_table = with_table(own).allowance - own.allowance
    packets = units.total(own.trials) / max(units.total(used), 1)
    allowance = 1 / max(units.total(units["clusters"]), 1) + packets * by_table
    return Proportion(units, units["failed_frames"], used, allowance)


def delivered_over(units: Units, column: str, loss: Linearised) -> Linearised:
    """Estimate delivered / column as (sent / column) · (1 - loss), to agree with the loss."""
    delivered, spent = units["delivered"], units[column]
    if loss.value is None or not units.total(spent):
        return ratios.rate(units, delivered, spent)
    sent = ratios.rate(units, delivered + units["failed"], spent)
    return mover.product(sent, mover.complement(loss), units.total(delivered) / units.total(spent))


def _cluster_size(units: Units) -> float:
    """Return the size-biased mean Σs² / Σs, as it is the fuller clusters that fail."""
    sent = units.total(units["delivered"] + units["failed"])
    return max(units.total(units["cluster_squares"]) / max(sent, 1), _LEAST_CLUSTER)
