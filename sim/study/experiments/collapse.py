"""Whether retries have jammed a network for good, or its sliding receiver has stalled, or could.

Retries can give a network two steady states: one in which most attempts succeed, and one in which
the retries of failed attempts make all attempts fail. A sliding receiver has two as well: one in
which it keeps up, and one in which the packets that it could not cancel hide all newer ones.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np
import simpy

from sim.diagnose.stalls import can_stall
from sim.errors import LimitError
from sim.measure.measurement import Measurement
from sim.network.frame_decoder import BlockDecoder
from sim.network.plan import plan_of
from sim.network.receiver import CommonFrames, Receiver
from sim.network.records import Decisions, Frame, IdlePeriod, Reception
from sim.network.sliding import SlidingFrames
from sim.network.uplink import Uplink
from sim.radio.sliding.window import Window
from sim.scenario import geometry, settling
from sim.scenario.plugins.choices import POLICY, Choice
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Poisson, Steady
from sim.scenario.syntax.units import Span
from sim.streams import derived_seed

CHAINS_TO_RECOVER = 40
_WINDOWS_TO_RESTART = 16
"""Without retries, a sliding receiver has so many windows to get going again."""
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
    """Loses every packet while it `is_deaf`: the worst that a surge of any size could do."""

    is_deaf = False

    def decode(self, frame: Frame) -> Reception:
        if not self.is_deaf:
            return super().decode(frame)
        lost = Reception(["collision_limit"] * len(frame.packets), 0, len(frame.packets))
        if self._model.setup.senses:
            lost.energies = super().decode(frame).energies
        else:
            self.pass_over(frame)
        return lost


class _AttemptCounter:
    is_brief = True

    def __init__(self, frames: int) -> None:
        self._frames, self.sums = frames, dict[int, list[int]]()
        """By window of so many frames: the attempts that began in it, and those that failed."""

    def record(self, frame: Frame, decisions: Decisions) -> None:
        for decoded in decisions:
            own = self.sums.setdefault(decoded.sent.index // self._frames, [0, 0])
            own[0] += len(decoded.causes)
            answered = (
                sum(decoded.relay.acknowledged) if decoded.relay else decoded.causes.count(None)
            )
            own[1] += len(decoded.causes) - answered

    def skip(self, idle: IdlePeriod) -> None:
        pass


class _Trial:
    """A network that runs for a window of so many frames at a time, and that can be jammed."""

    def __init__(self, settings: Settings, frames: int) -> None:
        self._settings, self._frames, self._done = settings, frames, 0
        self._env, self._counter = simpy.Environment(), _AttemptCounter(frames)
        plan, radio = plan_of(settings), Radio(settings)
        self._decoder: _Jammed | Window
        if settings.own_frames:
            sliding = SlidingFrames(plan, radio)
            self._decoder, receiver = sliding.window, cast(Receiver, sliding)
        else:
            self._decoder = _Jammed(radio.make(), plan.constellation)
            receiver = CommonFrames(self._decoder, skips_empty=plan.moves)
        Uplink(self._env, plan, receiver, self._counter)

    def window(self, *, jammed: bool = False) -> tuple[int, int]:
        """Run until the next window's attempts are decided. Return them, and their failures."""
        settings, self._decoder.is_deaf = self._settings, jammed
        self._done += 1
        end = self._done * self._frames + settings.verdict_frames + 0.5
        self._env.run(end * settings.frame_s + settings.propagation_s)
        attempts, failures = self._counter.sums.pop(self._done - 1, (0, 0))
        return attempts, failures


def _packets_a_frame(settings: Settings) -> float:
    return settings.steady_load * settings.cells


def can_jam(settings: Settings) -> bool:
    """Return whether steady traffic could keep a network jammed, or its receiver stalled.

    Where terminals wait for a satellite, each pass begins with a surge, which the run measures.
    """
    return _retries_can_jam(settings) or can_stall(settings)


def _retries_can_jam(settings: Settings) -> bool:
    retrying = [group for group in settings.terminals if settings.load_of(group) and group.retries]
    if not retrying or geometry.coverage_of(settings).has_waits:
        return False
    own = settings.model_copy(update={"terminals": tuple(retrying)})
    return _packets_a_frame(own) * (settling.longest_chain(own) + 1) >= 1


def recovers(settings: Settings, surge: int) -> bool:
    """Return whether the network recovers from a surge. `surge` numbers the random seed.

    After two retry chains of normal traffic, every attempt fails for a whole chain, which leaves
    the largest possible backlog of retries. The network then has `CHAINS_TO_RECOVER` chains to shed
    three quarters of the extra failures. A sliding receiver is jammed for longer than its memory,
    so that it knows none of the packets in it.
    """
    settings = settings.model_copy(update={"seed": derived_seed(settings.seed, "surge", surge)})
    enough = math.ceil(min(_LIGHT / _packets_a_frame(settings), _LONGEST_WINDOW))
    chain, memory = settling.longest_chain(settings), settings.verdict_frames
    trial = _Trial(settings, max(chain, memory + 1, enough, _SHORTEST_WINDOW))
    try:
        shares = [
            failures / max(attempts, 1) for attempts, failures in (trial.window(), trial.window())
        ]
        calm = shares[1] if chain else min(shares)  # a receiver may have stalled by itself
        trial.window(jammed=True)
        for number in range(CHAINS_TO_RECOVER if chain else _WINDOWS_TO_RESTART):
            attempts, failures = trial.window()
            if failures <= (calm + (1 - calm) * _LEFT_OVER) * attempts:
                return True
            if (
                number >= _CHAINS_TO_GIVE_UP
                and attempts > _PACKETS
                and failures > _TOTAL_JAM * attempts
            ):
                break  # nothing gets through, so nothing will change
    except LimitError:
        pass
    return False


def _stand_in(settings: Settings, measured: Measurement) -> Settings:
    """Return the steady part of a network, free of users' classes.

    A user's class may log or learn from each call, so it is never called in a run that the user did
    not ask for. A fixed policy with the same mean replicas and power takes its place.
    """
    groups: list[Group] = []
    slots = measured.frames.sum() * settings.cells
    for group, tally in zip(settings.terminals, measured.groups, strict=True):
        update: dict[str, object] = {}
        if group.policy.plugin:
            replicas = round(tally["replicas"].sum() / max(tally["attempts"].sum(), 1))
            power = {"powers_db": tally.powers.mean_db} if tally.powers.mean_db else {}
            update["policy"] = Choice(POLICY, "fixed", {"replicas": max(replicas, 1), **power})
        if not isinstance(group.traffic, Steady):
            load = 0.0 if settling.is_transient(group) else float(tally["arrivals"].sum() / slots)
            size = group.traffic.message
            update["traffic"] = Poisson().model_copy(update={"load": load, "message": size})
        groups.append(group.model_copy(update=update))
    receiver = settings.receiver
    if receiver.control and receiver.control.plugin:
        receiver = receiver.model_copy(update={"control": None})
    return settings.model_copy(update={"terminals": tuple(groups), "receiver": receiver})


def hastened(settings: Settings) -> Settings:
    """Return the network with its longest waits cut short, so that a surge takes few frames.

    How long a retry waits decides how soon a jam builds up or clears, and not whether it does.
    Under load control it does decide that.
    """
    if settings.receiver.control:
        return settings
    propagation_s = min(settings.link.propagation, _LONGEST_WAIT / 2 * settings.frame_s)
    link = settings.link.model_copy(update={"propagation": propagation_s})  # an orbit keeps its own
    quick, groups = settings.model_copy(update={"link": link}), []
    for group in settings.terminals:
        slow, deadline = settings.frames(group.backoff), group.deadline
        backoff = min(slow, _LONGEST_WAIT)
        if deadline:  # it leaves room for as many attempts as before
            gap = settings.round_trip_frames + settings.verdict_frames + slow / 2
            scale = (quick.round_trip_frames + settings.verdict_frames + backoff / 2) / gap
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
    sent, failed = _Trial(plain, frames).window()
    without = (sent - failed) / frames / _packets_a_frame(plain)
    return bool(
        without > _WORKING_SHARE and delivered[tail] / offered[tail] < _COLLAPSED_SHARE * without
    )


def _has_worsened(measured: Measurement) -> bool:
    """Return whether the run's end delivers a far smaller share than it did at some time before."""
    attempts, delivered = (measured.whole[column] for column in ("attempts", "delivered"))
    size = math.ceil(max(_PACKETS / max(attempts.mean(), 1e-9), attempts.size / 16))
    if 2 * size > attempts.size:
        return False
    sent, through = (np.convolve(each, np.ones(size), "valid") for each in (attempts, delivered))
    shares = through / sent.clip(1)
    return bool(
        shares.max() > _WORKING_SHARE and shares[-1] < _COLLAPSED_SHARE * min(shares.max(), 1)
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
    collapsed = (
        not pending and _retries_can_jam(steady) and _has_collapsed(steady, measured, lasting)
    )
    has_stalled = can_stall(steady) and _has_worsened(measured)
    stays = not collapsed and (surge or has_stalled) and not recovers(hastened(steady), 0)
    if collapsed or (has_stalled and stays):
        groups = [
            replace(tally, unstable=True) if at in lasting else tally
            for at, tally in enumerate(measured.groups)
        ]
        return replace(measured, groups=groups, collapsed=True)
    return replace(measured, could_collapse=stays)
