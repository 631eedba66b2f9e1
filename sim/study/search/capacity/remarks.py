"""The notes on a capacity search's answer."""

from collections.abc import Iterable

from sim.diagnose import lengths
from sim.measure.results import losses
from sim.measure.results.capacity import COLLAPSE_GAP, NO_END, NOT_SHOWN, Targets, aimed_at
from sim.measure.results.point_record import PointRecord
from sim.measure.types import PointResult
from sim.notes import Change, Note, warning
from sim.scenario import geometry, settling
from sim.scenario.schema.settings import Settings
from sim.stats.ratios import UNSEEN
from sim.study.search.capacity.axes import Axis, KeyAxis
from sim.study.search.capacity.trials import CLUSTERS_AT_TARGET
from sim.study.search.key_range import KeyRange

_LEAST_FACTOR = 4
"""The least factor by which a longer run is advised. It halves the width of an interval."""
_JUMP = 1.3
"""Two trials whose intervals lie this factor apart are not on one smooth curve."""


def not_shown(settings: Settings, record: PointRecord, targets: Targets) -> Note:
    """Return the note that no trial shows the targets met. `record` is the trial at the answer."""
    assert record.sample
    result, own = record.result, losses.failures(record.sample.whole.units, "failure_rate")
    cut = max(group.traffic.cut for group in settings.terminals)
    factor = max(CLUSTERS_AT_TARGET * own.allowance * cut / targets.loss, _LEAST_FACTOR)
    frames = result.slots / settings.cells / settings.replications
    change = lengths.raise_to(settings, "duration", frames * factor)
    if any(map(settling.is_transient, settings.terminals)):
        change = lengths.more_replications(settings, factor)
    if UNSEEN * (losses.with_table(own).allowance - own.allowance) > targets.loss / 2:
        change = Change(f"{change}, and raise", "receiver.table_slots")
    why = "their intervals reach past the targets"
    if geometry.coverage_of(settings).has_gaps:
        why = f"{len(result.passes)} passes cannot rule out a rare worse one"
    finding = (
        f"No trial shows with 95 % confidence that the targets are met, as {why}. So the answer "
        "is only what the trials suggest. To show it"
    )
    return warning(NOT_SHOWN, finding, [change])


def collapse_gap(axis: Axis, safe: float | None, from_empty: float) -> Note:
    def words(x: float) -> str:
        if isinstance(axis, KeyAxis):
            return f"{axis.key.key} = {axis.key.text(axis.value(x))}"
        return f"a load of {x:.3g}"

    recovering = f"Only up to {words(safe)} does it" if safe else "In no trial did it"
    jam = "lets retries jam the channel for good: the network collapses"
    cure = "Fewer retries narrow the gap"
    if not any(group.retries for group in axis.point.settings.terminals):
        jam, cure = "stalls the sliding receiver for good", "Quiet slots would restart it"
    return warning(
        COLLAPSE_GAP,
        f"From an empty start the targets are met up to {words(from_empty)}. But there a surge or "
        f"bad luck {jam}. {recovering} recover. {cure}",
    )


def jump(settings: Settings, met: PointResult, missed: PointResult, target: str) -> list[Note]:
    """Return a note if a figure leaps between the two trials that enclose the answer."""
    name = aimed_at(met).get(target)
    if not settings.receiver.control or not name or target == "battery":
        return []
    before, after = met.metrics[name], missed.metrics[name]
    if not before.high or not after.low or after.low < _JUMP * before.high:
        return []
    finding = (
        f"Just beyond the answer {name} jumps from {before.value:.3g} to {after.value:.3g}. A "
        "controller can have two steady states, and then luck decides where a run passes from one "
        "to the other, so the interval may be too narrow"
    )
    return [warning("two_states", finding, [lengths.more_replications(settings, 8)])]


def slow_stations(records: Iterable[PointRecord | None], targets: Targets) -> list[Note]:
    """Return a note if in every trial the slowest packets wait longer on board than is allowed."""
    parts = (record.result.delay_parts for record in records if record)
    stored_s = min((each["slowest"]["stored"] for each in parts if each), default=0.0)
    if not targets.delay_s or stored_s <= targets.delay_s:
        return []
    finding = f"In every trial the slowest 1 % wait {stored_s:,.0f} s or more on board alone"
    return [warning("slow_stations", finding, [Change("add to", "link.stations")])]


def no_end(key: KeyRange, middle: float, meets: list[bool], shown: bool, *, hopeless: bool) -> Note:
    """Return the note that the range has no crossing. `meets` is for low, `middle` and high.

    It is `hopeless` if another note names a cause that the key does not mend.
    """
    tried = f"{key.text(key.low)}, {key.text(middle)} and {key.text(key.high)}"
    if all(meets):
        verb = "are" if shown else "seem to be"
        finding, verb = f"The targets {verb} met at {tried} alike", "widen the range of"
    elif not any(meets):
        finding, verb = f"The targets are missed at {tried} alike", "move the range of"
    else:
        outcome = "met" if meets[1] else "missed"
        finding = f"The targets are {outcome} at {key.text(middle)}, and at neither end"
        verb = "solve on each side of that value of"
    return warning(NO_END, finding, [] if hopeless else [Change(verb, key.key)])
