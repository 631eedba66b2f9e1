"""A network as a Gymnasium environment, whose agent is the load controller."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
import simpy
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

import mac
from sim.errors import InputError
from sim.network.network import Network
from sim.scenario import settling
from sim.scenario.loading import Source, load

Array = NDArray[np.float32]
_MOST = 1e6
"""Bounds what has no bound of its own, as Gymnasium wants. Larger values are clipped."""


class NetworkEnv(gymnasium.Env[Any, Array]):
    """See `sim.environment`."""

    def __init__(
        self, scenario: Source, frames: int, longest_backoff_s: float, values: Sequence[str]
    ) -> None:
        if not isinstance(frames, int | np.integer) or frames < 1:
            raise InputError(f"frames is a whole number from 1 up; got {frames!r}")
        if not 0 <= longest_backoff_s <= 1e9:
            raise InputError(f"longest_backoff_s is from 0 to 1e9; got {longest_backoff_s!r}")
        if isinstance(values, str) or len(set(values)) < len(values):
            raise InputError(f"values is a list of distinct names; got {values!r:.60}")
        self._scenario = load(scenario, {"receiver.control": "target"})
        self._frames, self._longest_s, self._values = int(frames), longest_backoff_s, tuple(values)
        Network(simpy.Environment(), self._scenario)  # it checks the scenario
        settings = self._scenario.points[0].settings
        if settings.link.orbit.satellites > 1:
            raise InputError(
                "an agent controls one receiver, and each satellite of a constellation has its own "
                "controller; use one satellite, or write a mac.LoadController"
            )
        self._cells, self._seed = settings.cells, settings.seed
        self._end = settings.frames(settings.warmup) + settings.frames(settings.duration)
        if settings.duration.at_least:
            last_s = max(settling.last_arrival_s(settings, group) for group in settings.terminals)
            self._end += math.ceil(last_s / settings.frame_s)
        self._network: Network | None = None
        grid = frames, settings.frame.slots, settings.frame.carriers
        self.observation_space = spaces.Dict(
            decoded=spaces.Box(0, _MOST, (frames,)),
            idle_slots=spaces.Box(0, self._cells, (frames,)),
            energies=spaces.Box(-_MOST, _MOST, grid),
            load=spaces.Box(0, _MOST, (frames,)),
        )
        self.action_space = spaces.Box(0, 1, (2 + len(values),))
        arguments = {"frames": frames, "longest_backoff_s": longest_backoff_s, "values": values}
        self.spec = EnvSpec(
            "seekdecode/Network-v0",
            lambda **keywords: NetworkEnv(self._scenario, **keywords),
            kwargs=arguments,
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """Start an empty network, and run its first step without control."""
        if seed is None and not self._network:
            seed = self._seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self._network = Network(simpy.Environment(), load(self._scenario, {"seed": seed}))
        return self._run(mac.Broadcast())

    def step(self, action: Array) -> tuple[dict[str, Array], float, bool, bool, dict[str, Any]]:
        shares = np.asarray(action, np.float64)
        if shares.shape != self.action_space.shape or not np.isfinite(shares).all():
            count = 2 + len(self._values)
            raise ValueError(f"an action is {count} numbers from 0 to 1; got {action!r:.80}")
        chance, backoff, *others = shares.clip(0, 1).tolist()
        values = dict(zip(self._values, others, strict=True))
        observation, info = self._run(mac.Broadcast(chance, backoff * self._longest_s, values))
        reward = info["delivered"] / (self._frames * self._cells)
        return observation, reward, False, info["frame"] + 1 >= self._end, info

    def _run(self, broadcast: mac.Broadcast) -> tuple[dict[str, Array], dict[str, Any]]:
        if not self._network or not (control := self._network._control):
            raise gymnasium.error.ResetNeeded("call reset before step")
        control.steer(broadcast)
        seen, info = [], dict.fromkeys(("generated", "delivered", "failed"), 0)
        for _ in range(self._frames):
            frame = self._network.step()
            seen.append(control.latest)
            delivered = sum(packet.fate == "delivered" for packet in frame.finished)
            info["generated"] += len(frame.arrivals)
            info["delivered"] += delivered
            info["failed"] += len(frame.finished) - delivered
        observation = {
            name: np.clip([getattr(each, name) for each in seen], -_MOST, _MOST).astype(np.float32)
            for name in ("decoded", "idle_slots", "energies", "load")
        }
        return observation, info | {"frame": frame.index, "backlog": frame.backlog}
