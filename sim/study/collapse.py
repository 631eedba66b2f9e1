"""Whether retries have jammed a network for good, or could.

Retries can give a network two steady states: one in which most attempts succeed, and one in which
the retries of failed attempts make all attempts fail.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import simpy

from sim.errors import InputError
from sim.network.feed import Feed, InBlocks
from sim.network.network import Watched
from sim.network.records import Frame, Reception
from sim.results.measurement import Measurement
from sim.scenario import geometry, settling
from sim.scenario.choices import POLICY, Choice
from sim.scenario.radio import Radio
from sim.scenario.schema import Group, Settings
from sim.scenario.traffic import Poisson, Steady
from sim.scenario.units import Span
from sim.streams import derived_seed

CHAINS_TO_RECOVER = 40
_LONGEST_WAIT = 16
_PACKETS = 300
"""A share of failures is judged on at least so many packets."""
_LIGHT = 20
"""With fewer packets than this in a whole retry chain, a jam dissolves by chance."""


class _Jammed(InBlocks):
    """Loses every packet while it is `on`, as a surge of any size would at worst."""

    on = False

    def receive(self, frame: Frame) -> Reception:
        if not self.on:
            return super().receive(frame)
        self.pass_over(frame)
        return Reception(["collision_limit"] * len(frame.packets), 0, len(frame.packets))


def _windows(settings: Settings, feed: Feed, frames: int) -> Iterator[tuple[int, int]]:
    """Run a network, and yield its attempts and its failures for so many `frames` at a time."""
    env, sums = simpy.Environment(), dict[int, list[int]]()

    def record(frame: Frame) -> None:
        own, causes = sums.setdefault(frame.index // frames, [0, 0]), frame.reception.causes
        own[0] += len(causes)
        own[1] += len(causes) - causes.count(None)

    Watched(env, settings, feed).watch(record, lambda _: None)
    for window in itertools.count():
        env.run(((window + 1) * frames + 0.5) * settings.frame_s + settings.propagation_s)
        attempts, failures = sums.pop(window, (0, 0))
        yield attempts, failures


def _packets_a_frame(settings: Settings) -> float:
    return settings.steady_load * settings.frame.slots


def can_jam(settings: Settings) -> bool:
    """Return whether steady traffic brings enough retries to keep a network jammed.

    Where terminals wait for a satellite, each pass begins with a surge, and the figures hold those.
    """
    retrying = [g for g in settings.terminals if isinstance(g.traffic, Steady) and g.retries]
    if not retrying or ((survey := geometry.survey_of(settings)) and survey.has_waits):
        return False
    own = settings.model_copy(update={"terminals": tuple(retrying)})
    return _packets_a_frame(own) * (settling.longest_chain(own) + 1) >= 1


def recovers(settings: Settings, surge: int) -> bool:
    """Return whether the network gets back to normal after its surge of that number.

    After two retry chains of calm, every attempt fails for a whole chain, which leaves the most
    retries that there can be. It has 40 chains to lose three quarters of the extra failures.
    """
    settings = settings.model_copy(update={"seed": derived_seed(settings.seed, "surge", surge)})
    feed = _Jammed(Radio(settings).make())
    enough = math.ceil(min(_LIGHT / _packets_a_frame(settings), 1000))
    windows = _windows(settings, feed, max(settling.longest_chain(settings), enough, 8))
    try:
        (_, _), (attempts, failures) = next(windows), next(windows)
        calm, feed.on = failures / max(attempts, 1), True
        next(windows)
        feed.on = False
        for chain in range(CHAINS_TO_RECOVER):
            attempts, failures = next(windows)
            if failures <= (calm + (1 - calm) / 4) * attempts:
                return True
            if chain >= 3 and attempts > _PACKETS and failures > 0.99 * attempts:
                break  # nothing gets through, so nothing will change
    except InputError as error:
        if not is_past_a_limit(error):
            raise
    return False


def is_past_a_limit(error: InputError) -> bool:
    """Return whether a run was stopped by a frame that is too large for its model."""
    return "above the limit" in str(error) or "frame.seeds" in str(error)


def _stand_in(settings: Settings, measured: Measurement) -> Settings:
    """Return the steady part of a network, free of users' policies and traffic models.

    A user's class may log or learn from each call, so it is never run for a run that the user
    did not ask for. A fixed policy with its mean replicas and power takes its place.
    """
    groups: list[Group] = []
    slots = measured.frames.sum() * settings.frame.slots
    for group, tally in zip(settings.terminals, measured.groups, strict=True):
        update: dict[str, object] = {}
        if group.policy.plugin:
            replicas = round(tally["replicas"].sum() / max(tally["attempts"].sum(), 1))
            power = {"powers_db": tally.powers.mean_db} if tally.powers.mean_db else {}
            update["policy"] = Choice(POLICY, "fixed", {"replicas": max(replicas, 1), **power})
        if not isinstance(group.traffic, Steady):
            load = 0.0 if settling.is_passing(group) else float(tally["arrivals"].sum() / slots)
            update["traffic"] = Poisson().model_copy(update={"load": load})
        groups.append(group.model_copy(update=update))
    return settings.model_copy(update={"terminals": tuple(groups)})


def hastened(settings: Settings) -> Settings:
    """Return the network with its longest waits cut short, so that a surge takes few frames.

    How long a retry waits decides how soon a jam builds up or clears, and not whether it does.
    """
    propagation_s = min(settings.link.propagation, _LONGEST_WAIT / 2 * settings.frame_s)
    link = settings.link.model_copy(update={"propagation": propagation_s})  # an orbit keeps its own
    quick, groups = settings.model_copy(update={"link": link}), []
    for group in settings.terminals:
        slow, deadline = settings.frames(group.backoff), group.deadline
        backoff = min(slow, _LONGEST_WAIT)
        if deadline:  # it leaves room for as many attempts as before
            gap = settings.round_trip_frames + slow / 2
            scale = (quick.round_trip_frames + backoff / 2) / gap
            spare = deadline - settings.least_delay_s - settings.frame_s
            deadline = quick.least_delay_s + settings.frame_s + min(spare, spare * scale)
        groups.append(
            group.model_copy(update={"backoff": Span(backoff, "frames"), "deadline": deadline})
        )
    return quick.model_copy(update={"terminals": tuple(groups)})


def _has_collapsed(steady: Settings, stretches: Measurement, lasting: list[int]) -> bool:
    """Return whether the run ends up delivering far less than it would with no retry at all."""
    offered, delivered, attempts = (
        np.sum([stretches.groups[at][column] for at in lasting], axis=0)[::-1].cumsum()
        for column in ("arrivals", "delivered", "attempts")
    )
    tail = max(int(np.searchsorted(offered, _PACKETS)), offered.size // 16 - 1)
    if tail >= offered.size or delivered[tail] > min(0.75 * offered[tail], attempts[tail] / 3):
        return False
    once = tuple(group.model_copy(update={"retries": 0}) for group in steady.terminals)
    seed = derived_seed(steady.seed, "no retries", 0)
    plain = steady.model_copy(update={"terminals": once, "seed": seed})
    frames = max(math.ceil(2 * _PACKETS / _packets_a_frame(plain)), 20)
    sent, failed = next(_windows(plain, InBlocks(Radio(plain).make()), frames))
    without = (sent - failed) / frames / _packets_a_frame(plain)
    return bool(without > 0.5 and delivered[tail] / offered[tail] < 0.75 * without)


def judged(settings: Settings, stretches: Measurement, *, surge: bool) -> Measurement:
    """Return a run's measurement with its verdict: it has collapsed, or in a `surge` it could."""
    steady = _stand_in(settings, stretches)
    if not can_jam(steady):
        return stretches
    lasting = [at for at, group in enumerate(settings.terminals) if not settling.is_passing(group)]
    pending = any(t.counts.pending for at, t in enumerate(stretches.groups) if at not in lasting)
    if not pending and _has_collapsed(steady, stretches, lasting):
        groups = [
            replace(tally, unstable=True) if at in lasting else tally
            for at, tally in enumerate(stretches.groups)
        ]
        return replace(stretches, groups=groups, collapsed=True)
    return replace(stretches, could_collapse=surge and not recovers(hastened(steady), 0))
