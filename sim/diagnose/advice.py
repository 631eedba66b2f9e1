"""What a user should know about a result, and which key to change."""

from collections.abc import Iterable, Iterator, Sequence

from sim.diagnose import caveats, rare_losses, remedies, service_notes, sky_notes, stalls
from sim.diagnose.remedies import key_of
from sim.measure.measurement import Measurement
from sim.measure.results.point_record import PointRecord
from sim.measure.tally import Tally
from sim.measure.types import Summary
from sim.network.records import ON_PURPOSE
from sim.notes import Change, Note, has_code, info, warning, warnings_first
from sim.scenario import geometry, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Steady

_OVERLOAD = 0.25
"""The share of packets that never arrive above which a link is called overloaded."""
_MANY_DROPS = 0.01
"""The share of packets dropped unsent above which the drops get a note."""
_JAM = 0.75
"""Where packets are also dropped on purpose, this loss among the sent ones means overload."""
_MAIN_GROUP_SHARE = 0.25
"""Advice names only groups with this share of the leading group's attempts or losses."""
_VERDICTS = {
    "overloaded": "Overloaded",
    "weak_link": "Weak link",
    "aligned_phases": "Aligned phases",
    "wide_offsets": "Wide offsets",
    "silent_packets": "Silent",
    "no_contact": "No station",
}

Tallies = Sequence[tuple[Group, Tally]]


def notes(settings: Settings, record: PointRecord, measured: Measurement) -> tuple[Note, ...]:
    """Return the notes, the most serious first. A note on one group begins with its name."""
    result, everyone = record.result, list(zip(settings.terminals, measured.groups, strict=True))
    summaries: Sequence[Summary] = list(result.groups.values()) or [result]

    def named(group: Group, own: Iterable[Note]) -> list[Note]:
        return [note.prefixed(f"{group.name}: ") if result.groups else note for note in own]

    blind = sky_notes.blind_groups(settings)
    if len(blind) == len(everyone):
        return *sky_notes.blind_spots(settings), *sky_notes.of_the_sky(settings, measured)
    groups = [
        (*each, s) for each, s in zip(everyone, summaries, strict=True) if each[0] not in blind
    ]
    crowd = _main_groups([(group, tally["attempts"].sum()) for group, tally in everyone])
    found = list(_collapse(settings, measured, crowd))
    if not measured.collapsed:
        overall = (
            [] if blind else list(_outcome(settings, everyone, crowd, measured.total(), result))
        )
        found = overall + found
        for group, tally, summary in groups:
            if not overall and tally.counts.generated:
                found += named(group, _outcome(settings, [(group, tally)], crowd, tally, summary))
            found += named(group, _instability(settings, group, tally))
    found += [
        note for note in _of_the_carrier(settings, everyone) if not has_code(found, note.code)
    ]
    found = [*sky_notes.blind_spots(settings), *found]
    found += caveats.of_the_model(settings, result, measured)
    found += caveats.of_the_length(settings, measured)
    if not has_code(found, "short_run"):
        found += caveats.of_the_cap(settings, result, measured)
    found += sky_notes.of_the_sky(settings, measured)
    found += service_notes.of_the_link(settings, radio := Radio(settings))
    for group, tally, summary in groups:
        found += named(group, service_notes.of_a_group(settings, radio, group, summary))
        if EXPERIMENTS[settings.experiment].is_sequential(settings):
            found += named(group, caveats.of_a_group(settings, group, tally, summary, measured))
        found += named(group, caveats.of_silence(settings, group, summary))
        found += named(group, _load(settings, group))
    if record.sample and not measured.collapsed:
        found += rare_losses.notes(settings, record.sample, result)
    return warnings_first(found)


def _main_groups(amounts: Sequence[tuple[Group, float]]) -> list[Group]:
    """Return the groups with `_MAIN_GROUP_SHARE` of the largest amount or more, largest first."""
    ranked = sorted(amounts, key=lambda pair: -pair[1])
    return [group for group, amount in ranked if amount >= _MAIN_GROUP_SHARE * ranked[0][1]]


def _unwanted(tally: Tally) -> dict[str, int]:
    """Return the causes, the commonest first, less the packets that were dropped on purpose."""
    causes = {cause: n for cause, n in tally.causes.items() if cause not in ON_PURPOSE}
    own = {cause: tally.causes.get(cause, 0) for cause in ON_PURPOSE}
    if after_failing := sum(own.values()) - int(tally["withdrawn"].sum()):
        causes[max(own, key=own.__getitem__)] = after_failing
    return dict(sorted(causes.items(), key=lambda item: -item[1]))


def _outcome(
    settings: Settings, tallies: Tallies, crowd: Sequence[Group], tally: Tally, summary: Summary
) -> Iterator[Note]:
    """Yield a note if nothing arrives or much fails. `tally` and `summary` sum all `tallies`."""

    def explain(cause: str) -> remedies.Diagnosis:
        groups = _main_groups([(group, _unwanted(own).get(cause, 0)) for group, own in tallies])
        return remedies.explain(settings, groups, crowd, tally, cause)

    counts, causes = summary.counts, _unwanted(tally)
    failing = sum(causes.values()) / max(counts.generated - counts.pending, 1)
    jammed = tally["withdrawn"].any() and (summary.metrics["packet_loss_rate"].value or 0) > _JAM
    if not counts.generated:
        yield warning("no_packets", "No packet was generated", _more_packets(settings))
    elif not causes:
        if not counts.delivered:
            held = [] if tally["attempts"].any() else [g for g, _ in tallies if g.policy.plugin]
            checks = remedies.in_groups(settings, "check", held, "policy")
            finding = "Nothing was delivered, as no packet got to the end of its attempts"
            if settings.link.orbit.moves and not tally["attempts"].any():
                finding = "Nothing was sent, as no terminal had a packet during a pass"
            yield warning("nothing_finished", finding, [*checks, Change("raise", "duration")])
    elif failing > _OVERLOAD or jammed:
        reason, changes, code = explain(next(iter(causes)))
        finding = f"{_VERDICTS[code]}: over a quarter of the packets never arrive. Mostly {reason}"
        if not counts.delivered:
            finding = f"Nothing was delivered. Most likely {reason}"
        yield warning(code, finding, changes)
    elif counts.dropped - tally["withdrawn"].sum() > _MANY_DROPS * counts.generated:
        reason, changes, _ = explain(
            max(("queue_full", "deadline"), key=lambda c: causes.get(c, 0))
        )
        yield warning("drops", f"Packets are dropped unsent, because {reason}", changes)


def _of_the_carrier(settings: Settings, tallies: Tallies) -> Iterator[Note]:
    """Yield notes on carrier phase and offset, which can spoil a result well short of overload."""

    def unresolved(tally: Tally) -> int:
        return sum(tally.causes.get(cause, 0) for cause in remedies.UNRESOLVED)

    group, tally = max(tallies, key=lambda pair: unresolved(pair[1]))
    if unresolved(tally):
        yield from remedies.phase_notes(settings, group, tally.powers)
    if found := remedies.wide_offsets(settings):
        yield warning(found.code, f"Bursts are misread because {found.reason}", found.changes)


def _more_packets(settings: Settings) -> Iterator[Change]:
    offered = False
    for group in settings.terminals:
        if not isinstance(group.traffic, Steady):
            offered = True
            if settings.warmup.amount:
                yield Change("lower", "warmup")
        elif group.traffic.interval:
            offered = True
            yield Change("shorten", key_of(settings, group, "traffic.interval"))
        else:
            offered |= bool(group.traffic.load)
            yield Change("raise", key_of(settings, group, "traffic.load"))
    if offered and not settings.duration.at_least:
        yield Change("raise", "duration")


def _instability(settings: Settings, group: Group, tally: Tally) -> Iterator[Note]:
    if not tally.unstable:
        return
    verdict = "Unstable: the backlog keeps growing, so delay and queue length have no steady value"
    if (rho := settling.utilisation(settings, group)) >= 1:
        finding = f"{verdict}. A terminal is offered {rho:.3g} times what it can send"
        yield warning("unstable", finding, remedies.shorter_queues(settings, [group]))
        return
    if geometry.coverage_of(settings).groups[settings.terminals.index(group)].blind:
        finding = f"{verdict}. The queues of terminals that never see a satellite fill up"
        changes = [Change("leave them out of", key_of(settings, group, "location"))]
        yield warning("unstable", finding, changes)
        return
    changes = [
        *remedies.less_traffic(settings, [group]),
        *remedies.fewer_retries(settings, [group]),
    ]
    later = "duration" if settling.is_transient(group) else "warmup"
    yield warning(
        "unstable", verdict, [*changes, Change("raise", later, "if it would settle later")]
    )


def _collapse(settings: Settings, measured: Measurement, crowd: Sequence[Group]) -> Iterator[Note]:
    steady = [group for group in settings.terminals if not settling.is_transient(group)]
    lasting = [group for group in crowd if group in steady] or steady
    changes = [
        *(remedies.fewer_retries(settings, lasting) or remedies.fewer_retries(settings, steady)),
        *remedies.less_traffic(settings, lasting),
    ]
    is_jammed = measured.collapsed or measured.could_collapse  # by a user's traffic, say
    stalling = stalls.can_stall(settings) or (settings.own_frames and is_jammed)
    if stalling and not any(group.retries for group in steady):
        yield from stalls.notes(settings, measured, changes)
    elif measured.collapsed:
        finding = "retries jam the channel, which now delivers far less than it would without them"
        if stalling:
            finding = "retries jam the channel, and keep the sliding receiver stalled"
        yield warning(
            "collapsed",
            f"Collapsed: {finding}. The figures depend on when that began, "
            "and have no steady value",
            changes,
        )
    elif measured.could_collapse:
        finding = "The network could collapse: in a trial, retries kept it jammed after a surge. "
        finding += "Its sliding receiver can stall too. " if stalling else ""
        if any(group.policy.plugin for group in steady):
            finding += "A fixed number of replicas stood in for your policy there. "
        if (control := settings.receiver.control) and control.plugin:
            finding += "Your controller was left out there. "
        finding += "The figures hold only until then, and `capacity` finds a load that recovers"
        yield warning("could_collapse", finding, changes)


def _load(settings: Settings, group: Group) -> Iterator[Note]:
    if isinstance(traffic := group.traffic, Steady) and traffic.interval is not None:
        load, each = settings.load_of(group), " on each carrier" * (settings.frame.carriers > 1)
        what = "message" if traffic.message else "packet"
        yield info(
            "load",
            f"A {what} every {traffic.interval:g} s from each of {group.count:,} terminals is a "
            f"load of {load:.4g} packets a slot{each}.",
        )
