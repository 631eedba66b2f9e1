"""What a user should know of a run under a satellite that moves."""

import math
from collections.abc import Iterator

from sim.results.batches import TRUSTED_PASSES, in_passes
from sim.results.intervals import is_lumpy
from sim.results.measurement import Measurement
from sim.results.remedies import key_of, sentence
from sim.scenario import geometry, link_rules, settling
from sim.scenario.schema import Group, Settings
from sim.sky import earth
from sim.sky.survey import Survey


def blind_groups(settings: Settings) -> list[Group]:
    """Return those of which no place has the satellite in view."""
    survey = geometry.survey_of(settings)
    prospects = survey.prospects if survey else ()
    return [g for g, p in zip(settings.terminals, prospects, strict=False) if not p.waits_s]


def blind_spots(settings: Settings) -> Iterator[str]:
    """Yield a note for each group of which some or all terminals never see the satellite."""
    if not (survey := geometry.survey_of(settings)):
        return
    orbit = settings.link.orbit
    for group, prospect in zip(settings.terminals, survey.prospects, strict=True):
        if not prospect.blind:
            continue
        north, east = earth.coordinates(prospect.blind[0])
        where = f"{abs(north):.1f}° {'NS'[north < 0]} {abs(east):.1f}° {'EW'[east < 0]}"
        changes = [f"change {key_of(settings, group, 'location')}", "change link.orbit"]
        why = f"it rises to {prospect.highest_deg:.1f}° at most"
        if prospect.highest_deg >= (orbit.min_elevation or 0):
            why, changes = "no pass lasts a whole frame", ["lower frame.slots", *changes]
        if prospect.highest_deg > 0 and orbit.min_elevation:
            changes.insert(0, "lower link.orbit.min_elevation")
        who = "The terminals"
        if prospect.waits_s:
            who = f"The terminals at {len(prospect.blind)} of {prospect.probes} places tried"
        name = f"{group.name}: " * (len(settings.terminals) > 1)
        yield sentence(
            f"{name}{who} never see the satellite in {survey.days} days, so their packets stay "
            f"pending or are dropped. At {where}, {why}",
            changes,
        )


def of_the_sky(settings: Settings, measured: Measurement) -> Iterator[str]:
    if not (survey := geometry.survey_of(settings)):
        return
    orbit, passing = settings.link.orbit, all(map(settling.is_passing, settings.terminals))
    if orbit.file:
        end_s = measured.layout[:, 1:].sum(axis=1).max() * settings.frame_s
        yield from link_rules.stale_elements(orbit, end_s)
    if measured.runs > 1 and not survey.is_steady and not geometry.draws_passes(orbit):
        yield (
            "All replications have the same passes, so the intervals hold for those passes only: "
            "for the long run, raise duration."
        )
    few = measured.runs == 1 and 0 < measured.busy_frames < TRUSTED_PASSES
    if few and in_passes(settings) and survey.longest_wait_s and not passing:
        days = math.ceil((TRUSTED_PASSES + 1) * survey.days / len(survey.passes))
        changes = [f"raise duration to {days} d", "set replications to 8"]
        finding = f"Passes differ, and with only {measured.busy_frames} the intervals are rough"
        yield sentence(finding, changes[: 1 + geometry.draws_passes(orbit)])
    total = measured.total()
    if in_passes(settings) and is_lumpy(total.finished - total["delivered"], total.finished):
        yield (
            "Most of the loss is from a few passes, so its interval allows for a worse one that "
            "did not come: raise duration or replications to narrow it."
        )
    if survey.longest_wait_s:
        yield _passes(survey)
    if orbit.file and (count := len(orbit.file.elements)) > 1:
        yield (
            f"Of the {count} satellites, the one that is highest over the middle of the area has "
            "the carrier. Beams and handover are not modelled."
        )


def _passes(survey: Survey) -> str:
    shares = sorted({f"{100 * p.share:.3g}" for p in survey.prospects if p.share}, key=float)
    share = " to ".join(dict.fromkeys([shares[0], shares[-1]]))
    count = f"The area has {len(survey.passes) / survey.days:.2g} passes a day. " * survey.has_gaps
    wait_s = survey.longest_wait_s
    wait = f"{wait_s / 3600:.1f} h" if wait_s > 5400 else f"{wait_s / 60:.1f} min"
    return (
        f"{count}A terminal has a satellite in view {share} % of the time, and waits up to {wait}."
    )
