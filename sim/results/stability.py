"""Whether a group of terminals has a steady state, and how long it remembers its past."""

import numpy as np

from phy.arrays import Floats
from sim.results.tally import Tally
from sim.scenario import geometry, settling
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Burst

_SEGMENTS = 16


def is_unstable(settings: Settings, group: Group, tally: Tally, frames: Floats) -> bool:
    """Return whether the group's backlog grows without end, by its settings or by its record."""
    if isinstance(group.traffic, Burst):
        return False
    length = int(frames.sum())
    # While retries are still building up, only the queues for a first attempt can tell.
    early = settings.frames(settings.warmup) + length / 2 < settling.chain_frames(settings, group)
    backlogs = tally["queued_s"] / settings.frame_s if early else tally["unfinished"]
    return settling.never_settles(settings, group, length) or keeps_growing(backlogs, frames)


def keeps_growing(backlogs: Floats, frames: Floats) -> bool:
    """Return whether a backlog rises through the run, and still does in its second half.

    `backlogs` are its sums over stretches of `frames`. The run is cut into 16 segments, and the
    steps between their means get a t-test. The steps of a steady backlog add up to almost
    nothing, however far it swings.
    """
    if frames.size < _SEGMENTS:
        return False
    starts = np.arange(_SEGMENTS) * frames.size // _SEGMENTS
    means = np.add.reduceat(backlogs, starts) / np.add.reduceat(frames, starts)
    steps, rise = np.diff(means), means[-1] - means[0]
    steady_rise = steps.mean() > 2.5 * steps.std(ddof=1) / steps.size**0.5
    return bool(steady_rise and rise > 5 and means[-1] - means[_SEGMENTS // 2] > 0.15 * rise)


def memory(settings: Settings, group: Group, tally: Tally, longest_chain: int) -> float:
    """Return for how many frames the group's past matters, given the longest retry chain seen.

    That is the longest of the chain, the wait that 99 % of its packets stay within, and its
    queues' time constant. It is 0 for a group that has no steady state to remember.

    Batches of whole passes already outlast the wait for one, so there only a backlog counts that
    is carried on from pass to pass. Any other sky that changes is remembered while it does.
    """
    if tally.unstable or settling.is_passing(group):
        return 0.0
    survey = geometry.survey_of(settings)
    if survey and survey.has_gaps:
        wait_s = tally.delays.quantile(0.99) if tally["delivered"].any() else 0
        return float(max(wait_s - 2 * survey.longest_wait_s, 0) // settings.frame_s)
    spans = [longest_chain, int(settling.queue_frames(settings, group))]
    if tally["attempts"].sum() > (tally.finished - tally["dropped"]).sum():  # retries are on
        spans.append(
            min(settling.retry_gap(settings, group), settling.chain_frames(settings, group))
        )
    if tally["delivered"].any():
        wait_s = tally.delays.quantile(0.99) - settings.least_delay_s
        spans.append(int(wait_s / settings.frame_s))
    if survey and not survey.is_steady:
        spans.append(int(survey.change_s / settings.frame_s))
    return float(max(spans))
