"""From what a run has counted to the columns of its sample."""

from collections.abc import Sequence

import numpy as np

from sim.measure import clusters, elevations
from sim.measure.measurement import Measurement
from sim.measure.plan import GroupFacts, MeterPlan
from sim.measure.results import service
from sim.measure.results.sample import Part, Sample, within_percentiles
from sim.measure.results.service import Groups
from sim.measure.tally import HEADER_COLUMNS, Tally
from sim.stats.arrays import Floats
from sim.stats.units import Units


def sample_of(plan: MeterPlan, measured: Measurement) -> Sample:
    total, everyone = measured.total(), list(zip(plan.groups, measured.groups, strict=True))
    with_memory = measured.memory > 1 and len(measured.frames) > measured.runs
    skewed = with_memory or plan.batches.pass_ends is not None
    shifts = _table_shifts(measured, total, retries=any(group.retries for group in plan.groups))

    def part(groups: Groups, tally: Tally) -> Part:
        sums = _counts(tally, measured.frames * plan.slots) | _link(plan, groups, tally)
        if plan.verdict_frames:  # only a common frame fails as one
            del sums["used_frames"], sums["failed_frames"]
        if plan.has_time:
            sums |= _times(plan, groups, tally, measured.frames)
        elif plan.is_sequential:
            sums |= tally.sums.named(["delay_s"])
        delays = tally.delays if plan.is_sequential else None
        of_messages = delays and (tally.message_delays or delays) if plan.has_messages else None
        sums |= within_percentiles(delays, of_messages)
        sums |= service.message_columns(groups) if plan.has_messages else {}
        sums |= service.battery_columns(plan, groups, measured.frames)
        if tally is total and plan.detects_headers:
            sums |= _headers(plan, measured)
        if tally is total and plan.diversity:
            extra = ["equation_bits"] if plan.diversity == "equations" else []
            sums |= measured.whole.named(["feeder_bits", *extra])
        constants = _constants(plan, [group for group, _ in groups], tally)
        units = Units.of(sums, skewed=skewed, constants=constants, shifts=shifts)
        own = tally.queue_max, tally.unstable, of_messages and of_messages.summed()
        return Part(units, delays and delays.summed(), *own)

    by_name, bands = {}, {}
    if len(everyone) > 1:
        by_name = {group.name: part([(group, tally)], tally) for group, tally in everyone}
    for band in range(elevations.BANDS) if measured.bands else ():
        assert measured.bands
        if (sums := measured.bands.at(slice(None), band)).values.any():
            units = Units.of(sums.named(), skewed=skewed, shifts=shifts)
            bands[band * elevations.WIDTH_DEG] = units
    spans = measured.layout * (1, plan.frame_s, plan.frame_s)
    return Sample(spans, part(everyone, total), by_name, bands)


def _counts(tally: Tally, slots: Floats) -> dict[str, Floats]:
    return {
        "slots": slots,
        "arrivals": tally["arrivals"],
        "delivered": tally["delivered"],
        "failed": tally["lost"] + tally["corrupted"],
        "dropped": tally["dropped"],
        "energy": tally.energy,
    } | tally.sums.named(clusters.COLUMNS)


def _times(plan: MeterPlan, groups: Groups, tally: Tally, frames: Floats) -> dict[str, Floats]:
    """The ages of several groups begin at different times, so they have no common column."""
    names = ["delay_s", "queued_s"]
    names += ["age_s2", "aged_s"] if len(groups) == 1 else []
    names += ["pass_wait_s"] if plan.moves else []
    terminal_s = frames * plan.frame_s * sum(group.in_use for group, _ in groups)
    return tally.sums.named(names) | {"terminal_s": terminal_s}


def _link(plan: MeterPlan, groups: Groups, total: Tally) -> dict[str, Floats]:
    """Return the columns of levels and energy, if there is a link budget."""
    if groups[0][0].burst_joules is None:
        return {}
    fixed = np.sum([group.esn0_db * tally["replicas"] for group, tally in groups], axis=0)
    joules = [(group.burst_joules or 0) * tally.energy for group, tally in groups]
    return {
        "bursts": total["replicas"],
        "levels_db": (total["esn0_db"] if plan.moves or plan.has_shadows else fixed)
        + total["power_db"],
        "joules": np.sum(joules, axis=0),
    }


def _headers(plan: MeterPlan, measured: Measurement) -> dict[str, Floats]:
    """Under a satellite that moves, a receiver listens only to the frames that hold a burst."""
    heard = measured.whole["used_frames"] if plan.moves else measured.frames
    if plan.diversity or (plan.moves and plan.verdict_frames):
        heard = measured.whole["receptions"]
    return {"heard_slots": heard * plan.slots} | measured.whole.named(HEADER_COLUMNS)


def _constants(plan: MeterPlan, groups: Sequence[GroupFacts], tally: Tally) -> dict[str, float]:
    constants = {
        "symbol_bits": plan.symbol_bits,
        "packet_bps": plan.packet_bps,
        "terminals": sum(group.in_use for group in groups),
    }
    if plan.has_messages:
        constants["message_bits"] = max(group.message_bits for group in groups)
        constants["slots_a_second"] = plan.slots / plan.frame_s
    if plan.table_slots:
        bursts = min(group.least_bursts for group in groups)
        if tally["attempts"].sum() > tally.finished.sum() and all(g.retries for g in groups):
            bursts *= 2
        constants |= {"table_slots": plan.table_slots, "least_bursts": bursts}
    return constants


def _table_shifts(measured: Measurement, total: Tally, *, retries: bool) -> Floats | None:
    """Return how the table's sampling error reaches each column, as `Units.of` takes it.

    Each part of the table shifts the number of failed attempts. A column's response to such a shift
    is estimated by regressing it on the batches' failures, at equal traffic. Retries amplify the
    table's error as they do that scatter.
    """
    attempts, units = total["attempts"].sum(), len(measured.frames)
    if not measured.table.size or not measured.table[0] or units < 2:
        return None
    scatter, shifts = measured.table[0] * attempts, measured.table[1:] * attempts
    known = np.column_stack([measured.frames, total["arrivals"]])[:, : 1 + (units > 3)]
    failures = total["attempts"] - total["delivered"]
    residuals = failures - known @ np.linalg.lstsq(known, failures)[0]
    if (size := residuals @ residuals) < 1e-9:
        return None
    amplified: float = max(size / scatter, 1) ** 0.5 if retries else 1
    return np.outer(shifts * amplified / size, residuals)
