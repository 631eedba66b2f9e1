"""What a user should know about a result, and which key to change."""

from collections.abc import Iterator, Sequence

from sim.network.records import ON_PURPOSE
from sim.results import caveats, remedies, sky_notes
from sim.results.measurement import Measurement
from sim.results.remedies import key_of, sentence
from sim.results.tally import Tally
from sim.results.types import PointResult, Summary
from sim.scenario import settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Steady

_OVERLOAD = 0.25
_MANY_DROPS = 0.01
_JAM = 0.75
"""Of the packets that are sent, where most are dropped on purpose."""
_VERDICTS = {
    remedies.WEAK: "Weak link",
    remedies.HIDDEN: "Aligned phases",
    remedies.ALIASED: "Wide offsets",
}


def notes(settings: Settings, result: PointResult, measured: Measurement) -> tuple[str, ...]:
    """Return the notes, the weightiest first. One about a single group begins with its name."""
    summaries: Sequence[Summary] = list(result.groups.values()) or [result]
    groups = list(zip(settings.terminals, measured.groups, summaries, strict=True))

    def named(group: Group, lines: Iterator[str]) -> list[str]:
        return [f"{group.name}: {line}" if result.groups else line for line in lines]

    blind = sky_notes.blind_groups(settings)
    if len(blind) == len(groups):
        return *sky_notes.blind_spots(settings), *sky_notes.of_the_sky(settings, measured)
    groups = [each for each in groups if each[0] not in blind]
    found = list(_collapse(settings, measured))
    if not measured.collapsed:
        overall = list(_outcome(settings, _sufferers(settings, measured), measured.total(), result))
        overall = [] if blind else overall
        found = overall + found
        for group, tally, summary in groups:
            if not overall and tally.counts.generated:
                found += named(group, _outcome(settings, [group], tally, summary))
            found += named(group, _instability(settings, group, tally))
    if not any(remedies.HIDDEN in line for line in found):
        found += _hidden(settings, measured)
    narrower = remedies.narrower_offsets(settings)
    if narrower and not any(remedies.ALIASED in line for line in found):
        found.append(sentence(f"Bursts are misread because {remedies.ALIASED}", narrower))
    found = [*sky_notes.blind_spots(settings), *found]
    found += caveats.of_the_run(settings, result, measured)
    found += sky_notes.of_the_sky(settings, measured)
    for group, tally, summary in groups:
        if EXPERIMENTS[settings.experiment].has_time:
            found += named(group, caveats.of_a_group(settings, group, tally, summary, measured))
        found += named(group, _load(settings, group))
    return tuple(found)


def _sufferers(settings: Settings, measured: Measurement) -> list[Group]:
    """Return the groups that have a fair part of the commonest cause, the worst hit first."""
    cause = next(iter(_unwanted(measured.total())), "")
    counts = [tally.causes.get(cause, 0) for tally in measured.groups]
    ranked = sorted(zip(counts, settings.terminals, strict=True), key=lambda pair: -pair[0])
    return [group for count, group in ranked if count >= max(counts) / 4]


def _unwanted(tally: Tally) -> dict[str, int]:
    """Return the causes, the commonest first, less the packets that were dropped on purpose."""
    causes = {cause: n for cause, n in tally.causes.items() if cause not in ON_PURPOSE}
    own = {cause: tally.causes.get(cause, 0) for cause in ON_PURPOSE}
    if after_failing := sum(own.values()) - int(tally["withdrawn"].sum()):
        causes[max(own, key=own.__getitem__)] = after_failing
    return dict(sorted(causes.items(), key=lambda item: -item[1]))


def _outcome(
    settings: Settings, groups: Sequence[Group], tally: Tally, summary: Summary
) -> Iterator[str]:
    counts, causes = summary.counts, _unwanted(tally)
    failing = sum(causes.values()) / max(counts.generated - counts.pending, 1)
    jammed = tally["withdrawn"].any() and (summary.metrics["packet_loss_rate"].value or 0) > _JAM
    if not counts.generated:
        yield sentence("No packet was generated", _more_packets(settings))
    elif not causes:
        if not counts.delivered:
            held = [] if tally["attempts"].any() else [g for g in groups if g.policy.plugin]
            checks = [f"check {key_of(settings, group, 'policy')}" for group in held]
            finding = "Nothing was delivered, as no packet got to the end of its attempts"
            if settings.link.orbit.moves and not tally["attempts"].any():
                finding = "Nothing was sent, as no terminal had a packet during a pass"
            yield sentence(finding, [*checks, "raise duration"])
    elif failing > _OVERLOAD or jammed:
        reason, changes = remedies.explain(settings, groups, tally, next(iter(causes)))
        if not counts.delivered:
            yield sentence(f"Nothing was delivered. Most likely {reason}", changes)
        else:
            verdict = _VERDICTS.get(reason, "Overloaded")
            finding = f"{verdict}: over a quarter of the packets never arrive. Mostly {reason}"
            yield sentence(finding, changes)
    elif counts.dropped - tally["withdrawn"].sum() > _MANY_DROPS * counts.generated:
        cause = max(("queue_full", "deadline"), key=lambda name: causes.get(name, 0))
        reason, changes = remedies.explain(settings, groups, tally, cause)
        yield sentence(f"Packets are dropped unsent, because {reason}", changes)


def _hidden(settings: Settings, measured: Measurement) -> Iterator[str]:
    lost = [
        sum(tally.causes.get(cause, 0) for cause in remedies.UNRESOLVED)
        for tally in measured.groups
    ]
    if max(lost):
        at = lost.index(max(lost))
        yield from remedies.hidden_note(
            settings, settings.terminals[at], measured.groups[at].powers
        )


def _more_packets(settings: Settings) -> Iterator[str]:
    offered = False
    for group in settings.terminals:
        if not isinstance(group.traffic, Steady):
            offered = True
            if settings.warmup.amount:
                yield "lower warmup"
        elif group.traffic.interval:
            offered = True
            yield f"shorten {key_of(settings, group, 'traffic.interval')}"
        else:
            offered |= bool(group.traffic.load)
            yield f"raise {key_of(settings, group, 'traffic.load')}"
    if offered and not settings.duration.at_least:
        yield "raise duration"


def _instability(settings: Settings, group: Group, tally: Tally) -> Iterator[str]:
    if not tally.unstable:
        return
    verdict = "Unstable: the backlog keeps growing, so delay and queue length have no steady value"
    if (rho := settling.utilisation(settings, group)) >= 1:
        finding = f"{verdict}. A terminal is offered {rho:.3g} times what it can send"
        yield sentence(finding, remedies.shorter_queues(settings, [group]))
        return
    changes = [
        *remedies.less_traffic(settings, [group]),
        *remedies.fewer_retries(settings, [group]),
    ]
    later = "duration" if settling.is_passing(group) else "warmup"
    yield sentence(verdict, [*changes, f"raise {later} if it would settle later"])


def _collapse(settings: Settings, measured: Measurement) -> Iterator[str]:
    lasting = [group for group in settings.terminals if not settling.is_passing(group)]
    changes = [
        *remedies.fewer_retries(settings, lasting),
        *remedies.less_traffic(settings, lasting),
    ]
    if measured.collapsed:
        yield sentence(
            "Collapsed: retries jam the channel, which now delivers far less than it would without "
            "them. The figures depend on when that began, and have no steady value",
            changes,
        )
    elif measured.could_collapse:
        stand_in = any(group.policy.plugin for group in lasting)
        yield sentence(
            "The network could collapse: in a trial, retries kept it jammed after a surge. "
            + "A fixed number of replicas stood in for your policy there. " * stand_in
            + "The figures hold only until then, and `capacity` finds a load that recovers",
            changes,
        )


def _load(settings: Settings, group: Group) -> Iterator[str]:
    if isinstance(traffic := group.traffic, Steady) and traffic.interval is not None:
        load = traffic.rate(group.count, settings.slot_s)
        yield (
            f"A packet every {traffic.interval:g} s from each of {group.count:,} terminals is a "
            f"load of {load:.4g} packets a slot."
        )
