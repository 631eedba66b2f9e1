"""How well headers were detected."""

from phy.arrays import Floats
from sim.results import intervals
from sim.results.intervals import Design, Figure


def header_metrics(errors: Floats, slots: Floats, design: Design) -> dict[str, Figure]:
    """Return the figures, from each batch's sums of `HeaderErrors` and its slots."""
    missed, false, found, squared_error = errors.T
    bursts = missed + found
    return {
        "header_miss_rate": intervals.share(missed, bursts, bursts.sum(), design),
        "false_headers": intervals.rate(
            false, slots, intervals.unseen_bound(slots.sum() or 1), design
        ),
        "gain_error": intervals.power(intervals.ratio(squared_error, found, design), 0.5),
    }
