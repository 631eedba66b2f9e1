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

from sim.errors import LimitError
from sim.measure.measurement import Measurement
from sim.network.frame_decoder import BlockDecoder, FrameDecoder
from sim.network.plan import plan_of
from sim.network.receiver import CommonFrames
from sim.network.records import Decisions, Frame, IdlePeriod, Reception
from sim.network.uplink import Uplink
from sim.scenario import geometry, settling
from sim.scenario.plugins.choices import POLICY, Choice
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Poisson, Steady
from sim.scenario.syntax.units import Span
from sim.streams import derived_seed

CHAINS_TO_RECOVER = 40
_LONGEST_WAIT = 16
"""In frames: `hastened` cuts back-offs and round trips to this."""
_PACKETS = 300
"""A share of failures is judged on at least so many packets."""
_LIGHT = 20
"""A window of a surge test holds at least this many packets, as chance dominates with fewer."""
_SHORTEST_WINDOW, _LONGEST_WINDOW = 8, 1000
"""In frames: a window's least length, and the most that light traffic can make it."""
_LEFT_OVER = 0.25
"""A network has recovered when only this share of the surge's extra failure rate is left."""
_TOTAL_JAM, _CHAINS_TO_GIVE_UP = 0.99, 3
"""A jam that fails this share of attempts after so many chains is taken as final, to save time."""
_COLLAPSED_SHARE = 0.75
"""A collapsed run ends up under this share of both its offer and its delivery without retries."""
_JAMMED_ATTEMPTS = 3
"""A collapsed run also takes at least this many attempts for each delivery."""
_WORKING_SHARE = 0.5
"""A link that delivers no more than this without retries is overloaded, and not collapsed."""


class _Jammed(BlockDecoder):
    """Loses every packet while `on` is set: the worst that a surge of any size could do."""

    on = False

    def decode(self, frame: Frame) -> Reception:
        if not self.on:
            return super().decode(frame)
        self.pass_over(frame)
        return Reception(["collision_limit"] * len(frame.packets), 0, len(frame.packets))


class _AttemptCounter:
    def __init__(self, frames: int) -> None:
        self._frames, self.sums = frames, dict[int, list[int]]()
        """By window of so many frames: the attempts, and those that failed."""

    def record(self, frame: Frame, decisions: Decisions) -> None:
        own = self.sums.setdefault(frame.index // self._frames, [0, 0])
        for decoded in decisions:
            own[0] += len(decoded.causes)
            answered = (
                sum(decoded.relay.acknowledged) if decoded.relay else decoded.causes.count(None)
            )
            own[1] += len(decoded.causes) - answered

    def skip(self, idle: IdlePeriod) -> None:
        pass


def _windows(settings: Settings, decoder: FrameDecoder, frames: int) -> Iterator[tuple[int, int]]:
    """Run a network, and yield its attempts and its failures for so many `frames` at a time."""
    env, plan, counter = simpy.Environment(), plan_of(settings), _AttemptCounter(frames)
    Uplink(env, plan, CommonFrames(decoder, skips_empty=plan.moves), counter)
    for window in itertools.count():
        env.run(((window + 1) * frames + 0.5) * settings.frame_s + settings.propagation_s)
        attempts, failures = counter.sums.pop(window, (0, 0))
        yield attempts, failures


def _packets_a_frame(settings: Settings) -> float:
    return settings.steady_load * settings.frame.slots


def can_jam(settings: Settings) -> bool:
    """Return whether steady traffic brings enough retries to keep a network jammed.

    Where terminals wait for a satellite, each pass begins with a surge, which the run measures.
    """
    retrying = [g for g in settings.terminals if isinstance(g.traffic, Steady) and g.retries]
    if not retrying or geometry.coverage_of(settings).has_waits:
        return False
    own = settings.model_copy(update={"terminals": tuple(retrying)})
    return _packets_a_frame(own) * (settling.longest_chain(own) + 1) >= 1


def recovers(settings: Settings, surge: int) -> bool:
    """Return whether the network recovers from a surge. `surge` numbers the random seed.

    After two retry chains of normal traffic, every attempt fails for a whole chain, which leaves
    the largest possible backlog of retries. The network then has `CHAINS_TO_RECOVER` chains to shed
    three quarters of the extra failures.
    """
    settings = settings.model_copy(update={"seed": derived_seed(settings.seed, "surge", surge)})
    decoder = _Jammed(Radio(settings).make(), plan_of(settings).constellation)
    enough = math.ceil(min(_LIGHT / _packets_a_frame(settings), _LONGEST_WINDOW))
    windows = _windows(
        settings, decoder, max(settling.longest_chain(settings), enough, _SHORTEST_WINDOW)
    )
    try:
        (_, _), (attempts, failures) = next(windows), next(windows)
        calm, decoder.on = failures / max(attempts, 1), True
        next(windows)
        decoder.on = False
        for chain in range(CHAINS_TO_RECOVER):
            attempts, failures = next(windows)
            if failures <= (calm + (1 - calm) * _LEFT_OVER) * attempts:
                return True
            if (
                chain >= _CHAINS_TO_GIVE_UP
                and attempts > _PACKETS
                and failures > _TOTAL_JAM * attempts
            ):
                break  # nothing gets through, so nothing will change
    except LimitError:
        pass
    return False


def _stand_in(settings: Settings, measured: Measurement) -> Settings:
    """Return the steady part of a network, free of users' policies and traffic models.

    A user's class may log or learn from each call, so it is never called in a run that the user did
    not ask for. A fixed policy with the same mean replicas and power takes its place.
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
            load = 0.0 if settling.is_transient(group) else float(tally["arrivals"].sum() / slots)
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


def _has_collapsed(steady: Settings, measured: Measurement, lasting: list[int]) -> bool:
    """Return whether the run ends up delivering far less than it would with no retry at all."""
    offered, delivered, attempts = (
        np.sum([measured.groups[at][column] for at in lasting], axis=0)[::-1].cumsum()
        for column in ("arrivals", "delivered", "attempts")
    )
    # The run's tail is its last 16th, or longer if that is needed to hold `_PACKETS`.
    tail = max(int(np.searchsorted(offered, _PACKETS)), offered.size // 16 - 1)
    if tail >= offered.size or delivered[tail] > min(
        _COLLAPSED_SHARE * offered[tail], attempts[tail] / _JAMMED_ATTEMPTS
    ):
        return False
    once = tuple(group.model_copy(update={"retries": 0}) for group in steady.terminals)
    seed = derived_seed(steady.seed, "no retries", 0)
    plain = steady.model_copy(update={"terminals": once, "seed": seed})
    frames = max(math.ceil(2 * _PACKETS / _packets_a_frame(plain)), 20)
    decoder = BlockDecoder(Radio(plain).make(), plan_of(plain).constellation)
    sent, failed = next(_windows(plain, decoder, frames))
    without = (sent - failed) / frames / _packets_a_frame(plain)
    return bool(
        without > _WORKING_SHARE and delivered[tail] / offered[tail] < _COLLAPSED_SHARE * without
    )


def judged(settings: Settings, measured: Measurement, *, surge: bool) -> Measurement:
    """Mark a measurement as collapsed, or with `surge` test whether the network could collapse."""
    steady = _stand_in(settings, measured)
    if not can_jam(steady):
        return measured
    lasting = [
        at for at, group in enumerate(settings.terminals) if not settling.is_transient(group)
    ]
    pending = any(t.counts.pending for at, t in enumerate(measured.groups) if at not in lasting)
    if not pending and _has_collapsed(steady, measured, lasting):
        groups = [
            replace(tally, unstable=True) if at in lasting else tally
            for at, tally in enumerate(measured.groups)
        ]
        return replace(measured, groups=groups, collapsed=True)
    return replace(measured, could_collapse=surge and not recovers(hastened(steady), 0))
