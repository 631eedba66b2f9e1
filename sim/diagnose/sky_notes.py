"""What a user should know of a run under a satellite that moves."""

from collections.abc import Iterator

import numpy as np

from sim.diagnose import lengths
from sim.diagnose.remedies import NO_STATION, key_of
from sim.measure.batches import TRUSTED_MEMORIES, TRUSTED_PASSES, trusted_pass_frames
from sim.measure.measurement import Measurement
from sim.notes import Change, Note, info, warning
from sim.scenario import geometry, settling
from sim.scenario.rules import link_rules
from sim.scenario.schema.settings import Group, Settings
from sim.sky import earth
from sim.sky.contacts import LOOK_AHEAD_DAYS
from sim.sky.coverage import Coverage

_IN_HOURS_S = 5400
"""A wait above 90 minutes reads better in hours."""


def blind_groups(settings: Settings) -> list[Group]:
    """Return the groups that never have the satellite in view at any of their sites."""
    groups = geometry.coverage_of(settings).groups
    return [g for g, p in zip(settings.terminals, groups, strict=False) if not p.waits_s]


def blind_spots(settings: Settings) -> Iterator[Note]:
    """Yield a note for each group of which some or all terminals never see the satellite."""
    coverage, orbit = geometry.coverage_of(settings), settings.link.orbit
    for group, covered in zip(settings.terminals, coverage.groups, strict=True):
        if not covered.blind:
            continue
        north, east = earth.coordinates(covered.blind[0])
        where = f"{abs(north):.1f}° {'NS'[north < 0]} {abs(east):.1f}° {'EW'[east < 0]}"
        changes = [
            Change("change", key) for key in (key_of(settings, group, "location"), "link.orbit")
        ]
        why = f"it rises to {covered.highest_deg:.1f}° at most"
        if covered.highest_deg >= (orbit.min_elevation or 0):
            why, changes = "no pass lasts a whole frame", [Change("lower", "frame.slots"), *changes]
        if covered.highest_deg > 0 and orbit.min_elevation:
            changes.insert(0, Change("lower", "link.orbit.min_elevation"))
        who = "The terminals"
        if covered.waits_s:
            who = f"The terminals at {len(covered.blind)} of {covered.probes} places tried"
        name = f"{group.name}: " if len(settings.terminals) > 1 else ""
        yield warning(
            "blind_spot",
            f"{name}{who} never see the satellite in {coverage.days} days, so their packets stay "
            f"pending or are dropped. At {where}, {why}",
            changes,
        )


def of_the_sky(settings: Settings, measured: Measurement) -> Iterator[Note]:
    coverage = geometry.coverage_of(settings)
    orbit, transient = settings.link.orbit, all(map(settling.is_transient, settings.terminals))
    if orbit.file:
        end_s = measured.layout[:, 1:].sum(axis=1).max() * settings.frame_s
        for text in link_rules.stale_elements(orbit, end_s):
            yield Note("stale_elements", "warning", (), text)
    if measured.runs > 1 and not coverage.is_steady and not geometry.draws_passes(orbit):
        yield warning(
            "same_passes",
            "All replications have the same passes, so the intervals hold for those passes only",
            [Change("for the long run, raise", "duration")],
        )
    day = TRUSTED_MEMORIES * (coverage.across_passes_s // settings.frame_s)
    turns = not coverage.is_steady and not transient
    if turns and measured.runs > 1 and measured.frames.sum() < day * measured.runs:
        yield warning(
            "short_run",
            "Replications of under a day may all miss the day's longest gap in coverage, and then "
            "the interval of a high percentile lies too low",
            [Change("raise", "duration", "to 1 d")],
        )
    passes = int(measured.whole["clusters"].sum())
    few = measured.runs == 1 and 0 < passes < TRUSTED_PASSES
    if few and coverage.has_gaps and coverage.longest_wait_s and not transient:
        changes = [
            lengths.raise_to(settings, "duration", trusted_pass_frames(coverage, settings.frame_s))
        ]
        if geometry.draws_passes(orbit):
            changes.append(Change("set", "replications", "to 8"))
        finding = f"Passes differ, and with only {passes} the intervals are rough"
        yield warning("few_passes", finding, changes)
    if coverage.longest_wait_s:
        yield info("passes", _passes(coverage, orbit.satellites))
    if orbit.satellites > 1:
        yield info(
            "constellation",
            f"Each of the {orbit.satellites:,} satellites has one receiver for all terminals in "
            "its view, with no beams. Bursts are taken as slot-synchronous and free of Doppler "
            "shift at all of them. That is an idealisation, as a terminal corrects for only one.",
        )
    yield from _of_the_stations(settings)


def _of_the_stations(settings: Settings) -> Iterator[Note]:
    if not (contacts := geometry.contacts_of(settings)):
        if not geometry.coverage_of(settings).is_steady:
            text = (
                "The delay ends at the satellite, as if a gateway were always in its reach. "
                "link.stations adds the wait on board, which can take hours."
            )
            yield info("no_stations", text, ["link.stations"])
        return
    gaps_s, count = contacts.longest_gaps_s, contacts.sky.count
    if stranded := int(np.isinf(gaps_s).sum()):
        who = f"{stranded:,} of the {count:,} satellites never see"
        if stranded == count:
            who = "The constellation never sees" if count > 1 else "The satellite never sees"
        finding = f"{who} a station in {LOOK_AHEAD_DAYS} days, so what is decoded there is lost"
        yield warning("no_contact", finding, NO_STATION.changes)
    if stranded < count:
        wait = _duration(float(gaps_s[np.isfinite(gaps_s)].max()))
        yield info("contacts", f"A satellite waits up to {wait} for a station.")


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > _IN_HOURS_S else f"{seconds / 60:.1f} min"


def _passes(coverage: Coverage, satellites: int) -> str:
    shares = sorted({f"{100 * p.share:.3g}" for p in coverage.groups if p.share}, key=float)
    share = " to ".join(dict.fromkeys([shares[0], shares[-1]]))
    count = ""
    if coverage.has_gaps and satellites == 1:
        count = f"The area has {len(coverage.passes) / coverage.days:.2g} passes a day. "
    wait = _duration(coverage.longest_wait_s)
    return (
        f"{count}A terminal has a satellite in view {share} % of the time, and waits up to {wait}."
    )
