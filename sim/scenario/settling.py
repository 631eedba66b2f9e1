"""How long a network takes to reach its steady state, as far as its settings show."""

import math

from sim.scenario import geometry
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Burst, Constant, Periodic, Replay, Steady

LEAST_WARMUP = 20
_SLIDING_MEMORIES = 3
_RETRIES_COUNTED = 32
"""A longer chain of failures belongs to a collapse, and not to a steady state."""
_SLOWEST_QUEUE = 1000
"""In frames: the largest time constant of a queue that a default warm-up waits for."""
_OVER_ONE = 1.000001
"""Regular traffic at ρ = 1 builds no queue, so rounding must not make it look overloaded."""
_FEW_REPEATS = 0.2
"""So many further messages in one fade widen an interval by a tenth at most."""


def is_transient(group: Group) -> bool:
    """Return whether the group's traffic comes to an end, and so has no steady state."""
    return isinstance(group.traffic, Burst | Replay)


def retry_gap(settings: Settings, group: Group) -> int:
    """Return the most frames from one attempt to the next."""
    return settings.round_trip_frames + settings.verdict_frames + settings.frames(group.backoff)


def chain_frames(settings: Settings, group: Group) -> int:
    """Return how long a packet's retries can go on."""
    chain = min(group.retries, _RETRIES_COUNTED) * retry_gap(settings, group)
    return min(chain, int(group.deadline / settings.frame_s)) if group.deadline else chain


def longest_chain(settings: Settings) -> int:
    """Return the longest `chain_frames` of the groups whose traffic goes on."""
    chains = (chain_frames(settings, g) for g in settings.terminals if not is_transient(g))
    return max(chains, default=0)


def share_in_view(settings: Settings, group: Group) -> float:
    """Return the share of the time in view, over the terminals that are ever in view."""
    coverage = geometry.coverage_of(settings)
    return (
        1.0 if coverage.is_steady else coverage.groups[settings.terminals.index(group)].share or 1.0
    )


def wait_frames(settings: Settings) -> int:
    """Return how long a terminal may have to wait for a pass."""
    return math.ceil(geometry.coverage_of(settings).longest_wait_s / settings.frame_s)


def store_frames(settings: Settings) -> int:
    """Return how long a satellite may have to wait for a station, of those that meet any."""
    contacts = geometry.contacts_of(settings)
    gaps_s = [gap_s for gap_s in contacts.longest_gaps_s if gap_s < math.inf] if contacts else []
    return math.ceil(max(gaps_s, default=0) / settings.frame_s)


def utilisation(settings: Settings, group: Group) -> float:
    """Return ρ: the packets that a terminal is offered, over those that it can send."""
    offered = settings.packets_a_frame(group) / group.count / share_in_view(settings, group)
    return offered / max(1 - group.waiting_share(settings.frame.slots), 1e-15)


def queue_frames(settings: Settings, group: Group) -> float:
    """Return the time constant of a terminal's queue, which holds at most L packets.

    That is 2ρ / (1 - ρ)² below ρ = 1 and the time to fill, L / (ρ - 1), above it. Near ρ = 1
    the queue is a random walk, which crosses its range in 2L² / π². Only frames in view count.
    """
    if group.keeps_newest:
        return 0.0
    rho, room = utilisation(settings, group), float(group.queue_limit)
    share = share_in_view(settings, group)
    if group.deadline:
        room = min(room, rho * share * group.deadline / settings.frame_s)
    if isinstance(group.traffic, Periodic) or (
        isinstance(group.traffic, Constant) and not group.waiting_share(settings.frame.slots)
    ):
        return room / (rho - 1) / share if rho > _OVER_ONE else 0.0
    cut = group.traffic.cut  # the steps of the walk are whole messages
    drift = room / (rho - 1) if rho > 1 else 2 * cut * rho / (1 - rho) ** 2 if rho < 1 else math.inf
    return min(drift, 2 * (room / math.pi) ** 2 / cut) / share


def never_settles(settings: Settings, group: Group, frames: int) -> bool:
    """Return whether queues must grow, and cannot have filled halfway through `frames`."""
    midway = settings.frames(settings.warmup) + frames / 2
    return utilisation(settings, group) >= 1 and queue_frames(settings, group) > midway


def sliding_frames(settings: Settings) -> int:
    """Return the warm-up of a sliding receiver, which the empty slots at the start flatter."""
    return _SLIDING_MEMORIES * settings.verdict_frames


def settling_frames(settings: Settings, group: Group) -> int:
    """Return the warm-up that a group needs: two retry chains, or three queue time constants.

    Under a satellite that passes, the wait for it comes first.
    """
    if is_transient(group):
        return 0
    queue = queue_frames(settings, group)
    if queue > _SLOWEST_QUEUE:
        queue = _SLOWEST_QUEUE if utilisation(settings, group) < 1 else 0
    wait = math.ceil(geometry.coverage_of(settings).usual_wait_s / settings.frame_s)
    wait += group.traffic.cut - 1
    return wait + max(2 * chain_frames(settings, group), int(3 * queue), sliding_frames(settings))


def default_warmup(settings: Settings) -> int:
    """Return the frames in which every group settles, but not past the start of a burst or file."""
    frames = max(settling_frames(settings, group) for group in settings.terminals)
    for traffic in (group.traffic for group in settings.terminals):
        if isinstance(traffic, Burst):
            frames = min(frames, int(traffic.start / settings.frame_s))
        elif isinstance(traffic, Replay) and traffic.file:
            first_s = traffic.start + traffic.arrivals.times_s[0]
            frames = min(frames, int(first_s / settings.frame_s))
    return max(frames, LEAST_WARMUP)


def transient_packets(group: Group) -> int:
    """Return how many packets a burst or a file holds."""
    if isinstance(group.traffic, Replay) and group.traffic.file:
        return group.traffic.arrivals.times_s.size * group.traffic.cut
    return group.count * group.traffic.cut if isinstance(group.traffic, Burst) else 0


def last_arrival_s(settings: Settings, group: Group) -> float:
    """Return the time by which a burst or a file has brought all its packets."""
    traffic = group.traffic
    if isinstance(traffic, Replay) and traffic.file:
        return (
            traffic.start + float(traffic.arrivals.times_s[-1]) + traffic.spread_s(settings.frame_s)
        )
    return traffic.start + traffic.window if isinstance(traffic, Burst) else 0.0


def fade_frames(settings: Settings, group: Group, frames: float) -> float:
    """Return how far apart the frames are that a terminal's fades tie together, or infinity.

    That is 0 if few terminals have a second message within a fade and the run's `frames`.
    """
    channel = settings.channel
    lasts_s = (channel.shadowing.lasts or 0.0) if channel.shadowing.sigma_db else 0.0
    if channel.terrain and geometry.coverage_of(settings).is_steady:
        lasts_s = math.inf
    lasts = lasts_s / settings.frame_s
    each = settings.packets_a_frame(group) / group.traffic.cut / group.count
    is_sparse = isinstance(group.traffic, Steady) and each * min(2 * lasts, frames) < _FEW_REPEATS
    return 0.0 if is_sparse else lasts
