"""What a user should know about a network's result, and which key to change."""

from collections.abc import Iterator

from sim.network.batches import BATCHES
from sim.results.types import PointResult
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Burst, Periodic, Replay, Steady

_OVERLOAD = 0.25
_MANY_DROPS = 0.01
_LOWER_LOAD = "lower terminals.traffic.load or lengthen terminals.traffic.interval"
_REMEDIES = {
    "faded": "bursts are too weak: raise channel.snr_db, or use a code of lower rate",
    "interference": f"collisions are not resolved: {_LOWER_LOAD}, or raise channel.snr_db",
    "collision_limit": f"slots are over the collision limit: {_LOWER_LOAD}, send fewer replicas "
    "(terminals.policy), or raise receiver.max_collision",
    "unsolved": f"frames yield too few equations: {_LOWER_LOAD}, or set receiver.cancellation",
    "header_missed": "headers are not detected: raise frame.header_symbols",
    "false_equation": "wrong words pass the CRC: raise receiver.crc_bits",
    "queue_full": f"queues are full, as a terminal sends one packet a frame: {_LOWER_LOAD}, "
    "raise terminals.count, or for short bursts raise terminals.queue_limit",
    "deadline": f"packets miss their deadline: lengthen terminals.deadline, or {_LOWER_LOAD}",
}


def notes(settings: Settings, result: PointResult) -> tuple[str, ...]:
    found = [*_outcome(settings, result), *_trust(settings, result)]
    start_s = settings.frames(settings.warmup) * settings.frame_s
    end_s = start_s + result.slots * settings.slot_s
    for group in settings.terminals:
        prefix = f"{group.name}: " if len(settings.terminals) > 1 else ""
        found += [prefix + note for note in _traffic(settings, group, start_s, end_s)]
    if settings.channel.fading != "rice" and settings.channel.k_factor_db != 10:
        found.append("channel.k_factor_db has no effect unless channel.fading is rice.")
    if result.stopped_by == "duration" and (settings.stop.lost_packets or settings.stop.precision):
        found.append("The cap ended the run before its stop rule was met: raise duration.")
    return tuple(found)


def _trust(settings: Settings, result: PointResult) -> Iterator[str]:
    """Yield each reason why the intervals do not tell the whole story."""
    frames, traffic = result.slots // settings.frame.slots, [g.traffic for g in settings.terminals]
    if frames < BATCHES:
        yield f"Intervals from under {BATCHES} frames are rough: raise duration."
    if any(isinstance(each, Burst | Replay) for each in traffic):
        yield (
            "The traffic changes over time, and that widens the intervals. "
            "To see how much a figure varies from run to run, sweep seed."
        )
    elif settings.retry_frames - settings.frames(settings.warmup) > 0.02 * frames:
        yield (
            f"Retries can go on for {settings.retry_frames:,} frames, longer than the warm-up, so "
            "the run starts too empty and its figures may be too good: raise warmup to twice that."
        )
    if any(
        isinstance(g.traffic, Periodic)
        and g.traffic.rate(g.count, settings.slot_s) * result.slots > 2 * g.count
        for g in settings.terminals
    ):
        yield (
            "Periodic terminals keep their phases, so the intervals hold for this draw of phases "
            "only. To see how much a figure varies between draws, sweep seed."
        )
    if (
        settings.receiver.model == "table"
        and frames > settings.receiver.table_slots
        and not result.counts.lost
    ):
        yield "The table's size limits the bound on the loss: raise receiver.table_slots."


def _outcome(settings: Settings, result: PointResult) -> Iterator[str]:
    counts = result.counts
    remedy = _REMEDIES.get(next(iter(result.causes), ""), "")
    if not counts.generated:
        yield "No packet was generated: raise terminals.traffic.load or duration."
    elif not counts.delivered:
        idle = "no packet got to the end of its attempts: check terminals.policy, or raise duration"
        sent = counts.lost or counts.corrupted or "deadline" in result.causes
        yield f"Nothing was delivered. Most likely {remedy if sent else idle}."
    elif (result.metrics["failure_rate"].value or 0) > _OVERLOAD:
        yield f"Overloaded: over a quarter of the packets never arrive. Mostly {remedy}."
    elif counts.dropped > _MANY_DROPS * counts.generated:
        cause = max(("queue_full", "deadline"), key=lambda name: result.causes.get(name, 0))
        yield f"Packets are dropped unsent, because {_REMEDIES[cause]}."
    if result.unstable:
        retries = " or terminals.retries" if any(g.retries for g in settings.terminals) else ""
        yield (
            "Unstable: the backlog keeps growing, so delay and queue length have no steady value. "
            f"Lower terminals.traffic.load{retries}; if it would settle later, raise warmup."
        )


def _traffic(settings: Settings, group: Group, start_s: float, end_s: float) -> Iterator[str]:
    traffic = group.traffic
    if isinstance(traffic, Steady) and traffic.interval is not None:
        load = traffic.rate(group.count, settings.slot_s)
        yield (
            f"A packet every {traffic.interval:g} s from each of {group.count:,} terminals is a "
            f"load of {load:.4g} packets a slot."
        )
    if isinstance(traffic, Burst) and not start_s <= traffic.start <= end_s - traffic.window:
        yield (
            f"The burst is not all within the measured {start_s:.4g} to {end_s:.4g} s: "
            "change its start, warmup or duration."
        )
    if isinstance(traffic, Replay) and traffic.file:
        times = traffic.file.arrivals.times_s + traffic.start
        if early := int((times < start_s).sum()):
            yield (
                f"{early:,} of {times.size:,} rows of traffic fall in the warm-up, before "
                f"{start_s:.4g} s: set warmup to 0 frames to measure them."
            )
        if late := int((times >= end_s).sum()):
            yield (
                f"{late:,} of {times.size:,} rows of traffic come after the run's end at "
                f"{end_s:.4g} s: raise duration past {times[-1]:.6g} s to send them."
            )
