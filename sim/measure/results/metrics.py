"""Each metric as a function of a sample. A sample has the metrics whose columns it has."""

from collections.abc import Sequence

import numpy as np

from sim.measure import elevations
from sim.measure.ages import mean_age
from sim.measure.delays import PERCENTILES
from sim.measure.results import losses, service
from sim.measure.results.sample import Part, Sample
from sim.measure.types import ElevationBand
from sim.stats import ratios
from sim.stats.arrays import Floats
from sim.stats.estimate import Linearised
from sim.stats.fairness import jain
from sim.stats.proportions import Proportion
from sim.stats.quantiles import woodruff
from sim.stats.units import Units

Metrics = dict[str, Linearised]


def of_the_whole(sample: Sample) -> Metrics:
    units, groups = sample.whole.units, list(sample.groups.values())
    if "innovative" in units:
        return _of_collisions(units) | _of_headers(units)
    found = _of_a_part(sample.whole, groups or [sample.whole], sample.spans[:, 0])
    if groups:
        shares = [losses.failures(group.units, "failure_rate") for group in groups]
        delivered = np.array([group.units["delivered"] for group in groups])
        found["fairness"] = jain(units, delivered, np.array([each.trials for each in shares]))
    for name in (name for name in ("feeder_bits", "equation_bits") if name in units):
        found[name] = ratios.ratio(units, units[name], units["delivered"])
    return found | _of_headers(units)


def of_a_group(sample: Sample, name: str) -> Metrics:
    return _of_a_part(sample.groups[name], [sample.groups[name]], sample.spans[:, 0])


def by_elevation(sample: Sample) -> tuple[ElevationBand, ...]:
    found = []
    for from_deg, units in sample.bands.items():
        loss, delivered = losses.failures(units), units["delivered"]
        delay = ratios.ratio(units, units["delay_s"], delivered * (not sample.whole.unstable))
        edges, attempts = (from_deg, from_deg + elevations.WIDTH_DEG), int(units.total(loss.trials))
        found.append(ElevationBand(*edges, attempts, loss.estimate().plain(), delay.plain()))
    return tuple(found)


def _of_a_part(part: Part, groups: Sequence[Part], runs: Floats) -> Metrics:
    units = part.units
    shares = {
        name: losses.with_table(losses.failures(units, name)).estimate()
        for name in losses.LOSS_METRICS
    }
    loss = shares["packet_loss_rate"]
    throughput = losses.delivered_over(units, "slots", loss)
    found = {
        "offered_load": ratios.rate(units, units["arrivals"], units["slots"]),
        "throughput": throughput,
        "sum_rate": throughput.scaled(units.constants["symbol_bits"]),
        "goodput_bps": throughput.scaled(units.constants["packet_bps"]),
        **shares,
    }
    if "used_frames" in units:
        found["frame_error_rate"] = losses.frame_errors(units).estimate()
    found["energy_per_packet"] = ratios.power(losses.delivered_over(units, "energy", loss), -1)
    if part.delays:
        steady = _of_time(part, groups, runs)
        found |= dict.fromkeys(steady, Linearised()) if part.unstable else steady
    if part.delays and "queued_s" in units:
        found["queue_max"] = Linearised(part.queue_max)
    if "messages_failed" in units:
        found |= service.of_messages(units)
    if "battery_s" in units:
        found["battery_years"] = service.battery_years(units)
    if "bursts" in units:
        found["esn0_db"] = ratios.level(units, units["levels_db"], units["bursts"])
    if "joules" in units:
        found["energy_joules"] = ratios.power(losses.delivered_over(units, "joules", loss), -1)
    return found


def _of_time(part: Part, groups: Sequence[Part], runs: Floats) -> Metrics:
    """Return the metrics of delay, queue and age, which only a steady state has."""
    assert part.delays
    units, delivered, quantiles = part.units, part.units["delivered"], part.delays.quantiles
    found = {"delay_mean": ratios.ratio(units, units["delay_s"], delivered)}
    for percent in PERCENTILES:
        within = units[f"within_p{percent}"]
        found[f"delay_p{percent}"] = woodruff(units, within, delivered, percent / 100, quantiles)
    if part.message_delays:
        found |= service.of_message_delays(units, part.message_delays)
    if "queued_s" not in units:
        return found
    found["queue_mean"] = ratios.ratio(units, units["queued_s"], units["terminal_s"])
    found["queue_max"] = Linearised()
    found["age_mean"] = mean_age([group.units for group in groups], runs)
    if "pass_wait_s" in units:
        found["pass_wait_mean"] = ratios.ratio(units, units["pass_wait_s"], delivered)
    return found


def _of_collisions(units: Units) -> Metrics:
    """Return the slot experiment's metrics. The allowance is for one slot that fails whole."""
    users, allowance = units.constants["users"], 1 / units.total(units["slots"])
    return {
        name: Proportion(units, units[name], users * units["slots"], allowance)
        .estimate()
        .scaled(users)
        for name in ("innovative", "decoded")
    }


def _of_headers(units: Units) -> Metrics:
    if "heard_slots" not in units:
        return {}
    missed, found = units["missed_headers"], units["found_headers"]
    one_burst = 1 / max(units.total(missed + found), 1)
    return {
        "header_miss_rate": Proportion(units, missed, missed + found, one_burst).estimate(),
        "false_headers": ratios.rate(units, units["false_headers"], units["heard_slots"]),
        "gain_error": ratios.power(ratios.ratio(units, units["gain_squares"], found), 0.5),
    }
