"""The note for a loss whose interval is mostly the rare-event allowance, for want of failures."""

from collections.abc import Iterator

from sim.diagnose import lengths, stalls
from sim.measure.batches import BATCHES
from sim.measure.results import losses
from sim.measure.results.sample import Sample
from sim.measure.types import PointResult, Summary
from sim.notes import Change, Note, warning
from sim.scenario import geometry, settling
from sim.scenario.schema.settings import Group, Settings
from sim.stats.units import Units

CODE = "rare_loss"
_TIGHTER = 10
"""A run without a loss cannot say what length is enough, so advise one this many times longer."""


def notes(settings: Settings, sample: Sample, result: PointResult) -> Iterator[Note]:
    """Yield the note for all terminals together, or else for each group that it applies to."""
    if result.stopped_by == "lost_packets" and not settings.stop.lost_packets:
        return  # a search has given this trial up, as it is far above its target
    if note := _note(settings, sample.whole.units, result, result, settings.terminals):
        yield note
        return
    for group, (name, part) in zip(settings.terminals, sample.groups.items(), strict=False):
        if note := _note(settings, part.units, result, result.groups[name], (group,)):
            yield note.prefixed(f"{name}: ")


def _note(
    settings: Settings,
    units: Units,
    result: PointResult,
    summary: Summary,
    groups: tuple[Group, ...],
) -> Note | None:
    loss, factor = summary.metrics["packet_loss_rate"], losses.failures(units).shortfall()
    if loss.high is None or (factor is not None and factor <= 1):
        return None
    cluster = "pass" if geometry.coverage_of(settings).has_gaps else "frame"
    fails = f"{cluster} that fails whole"
    if settings.own_frames and cluster == "frame":
        fails = "stall of the receiver" if stalls.can_stall(settings) else "frame's worth of losses"
    if factor is None:
        finding = (
            f"No packet was lost, but a {fails} may be too rare for this run, "
            f"so the loss is only known to be under {loss.high:.2g}. To narrow that tenfold"
        )
    else:
        finding = (
            f"The loss rests on too few failures, so its interval is mostly the allowance for a "
            f"{fails}{' that' if settings.own_frames else ' and'} did not come"
        )
    factor = losses.MARGIN * factor if factor else _TIGHTER
    return warning(CODE, finding, [_longer(settings, result, groups, factor)])


def _longer(
    settings: Settings, result: PointResult, groups: tuple[Group, ...], factor: float
) -> Change:
    """Return the change to whatever ended the run that makes it so many times as long."""
    stop, runs = settings.stop, settings.replications
    if all(map(settling.is_transient, groups)):
        return lengths.more_replications(settings, factor)
    if result.stopped_by == "lost_packets":
        lost = (result.counts.lost + result.counts.corrupted) / runs
        return Change("raise", "stop.lost_packets", f"to {lengths.rounded_up(lost * factor):.0f}")
    if result.stopped_by == "precision" and stop.precision:
        if len(groups) == len(settings.terminals) and stop.metric != "packet_loss_rate":
            return Change("set", "stop.metric", "to packet_loss_rate")
        return Change("lower", "stop.precision", f"to {stop.precision / factor**0.5:.2g}")
    frames = result.slots / settings.cells / runs
    return lengths.raise_to(settings, "duration", max(frames * factor, BATCHES))
