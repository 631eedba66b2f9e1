"""Whether a group of terminals has a steady state, and its memory: its correlation time."""

import math
from dataclasses import replace

import numpy as np

from phy.arrays import Floats
from sim.measure.measurement import Measurement
from sim.measure.tally import Tally
from sim.scenario import geometry, settling
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Burst

_SEGMENTS = 16
_TREND_T = 2.5
"""The t statistic that shows a trend: about 1 % one-sided, were the 15 steps independent."""
_LEAST_RISE = 5
"""In packets. A nearly empty backlog can rise by a few without being unstable."""
_LATE_SHARE = 0.15
"""The second half's least share of the rise: near 0.5 if linear, and 0 for one that levels off."""


def judged(settings: Settings, measured: Measurement) -> Measurement:
    """Return a run's measurement with each group's stability and memory."""
    groups = []
    for group, tally in zip(settings.terminals, measured.groups, strict=True):
        own = replace(tally, unstable=is_unstable(settings, group, tally, measured.frames))
        fades = fade_memory(settings, group, float(measured.frames.sum()))
        groups.append(replace(own, memory=max(memory(settings, group, own), fades)))
    return replace(measured, groups=groups)


def is_unstable(settings: Settings, group: Group, tally: Tally, frames: Floats) -> bool:
    """Return whether the group's backlog grows without end, in theory or as measured."""
    if isinstance(group.traffic, Burst):
        return False
    length = int(frames.sum())
    # While retries still build up, the whole backlog grows anyway: test first attempts only.
    early = settings.frames(settings.warmup) + length / 2 < settling.chain_frames(settings, group)
    backlogs = tally["queued_s"] / settings.frame_s if early else tally["unfinished"]
    return settling.never_settles(settings, group, length) or keeps_growing(backlogs, frames)


def keeps_growing(backlogs: Floats, frames: Floats) -> bool:
    """Return whether a backlog rises through the run, and still does in its second half.

    `backlogs` are its sums over consecutive intervals of so many `frames`. The run is cut into 16
    segments, and the steps between their means get a t-test. The steps of a steady backlog add up
    to almost nothing, however far it swings.
    """
    if frames.size < _SEGMENTS:
        return False
    starts = np.arange(_SEGMENTS) * frames.size // _SEGMENTS
    means = np.add.reduceat(backlogs, starts) / np.add.reduceat(frames, starts)
    steps, rise = np.diff(means), means[-1] - means[0]
    steady_rise = steps.mean() > _TREND_T * steps.std(ddof=1) / steps.size**0.5
    late_rise = means[-1] - means[_SEGMENTS // 2]
    return bool(steady_rise and rise > _LEAST_RISE and late_rise > _LATE_SHARE * rise)


def fade_memory(settings: Settings, group: Group, frames: float) -> float:
    """Return the memory that shadowing adds. One that never fades is the run's own draw."""
    own = settling.fade_frames(settings, group, frames)
    is_heard = Radio(settings).has_levels if own else False
    return (
        float(int(own)) if is_heard and own < math.inf and not settling.is_transient(group) else 0.0
    )


def memory(settings: Settings, group: Group, tally: Tally) -> float:
    """Return the group's memory: the number of frames over which its state is correlated.

    That is the longest of its retry chain, the 99th percentile of its waits, its queues' time
    constant, and a sliding receiver's spells of failure. It is 0 for a group with no steady state.

    With passes, a batch is whole passes and already outlasts the wait for one, so only a backlog
    that is carried from pass to pass counts. Under a constellation, or where the geometry changes
    without gaps, the memory is at least the time scale of that change.
    """
    if tally.unstable or settling.is_transient(group):
        return 0.0
    coverage = geometry.coverage_of(settings)
    if coverage.has_gaps:
        wait_s = tally.delays.quantile(0.99) if tally["delivered"].any() else 0
        carried_s = wait_s - 2 * coverage.longest_wait_s
        return float(max(carried_s, coverage.across_passes_s) // settings.frame_s)
    spans = [int(tally.memory), tally.longest_chain, int(settling.queue_frames(settings, group))]
    if tally["attempts"].sum() > (tally.finished - tally["dropped"]).sum():  # retries are on
        spans.append(
            min(settling.retry_gap(settings, group), settling.chain_frames(settings, group))
        )
    if tally["delivered"].any():
        wait_s = tally.delays.quantile(0.99) - settings.least_delay_s
        spans.append(int(wait_s / settings.frame_s))
    if not coverage.is_steady:
        spans.append(int(coverage.change_s / settings.frame_s))
    return float(max(spans))
