"""The built-in load controllers, and their registry."""

from collections import deque
from collections.abc import Mapping

from mac.control import Broadcast, LoadController, Observation

_SMOOTHING = 0.25
"""The weight of the latest frame in the estimate of the backlog."""
_LEAST_CHANCE = 1e-4
"""Of sending. Some must send, or the receiver could not tell how many wait."""


class Rcs2(LoadController):
    """DVB-RCS2's two levels of back-off. The defaults are those of the SNS3 simulator.

    The high level holds while the mean load of the last `frames` is above `threshold`.
    """

    def __init__(
        self,
        threshold: float = 0.5,
        frames: int = 10,
        chance: float = 0.153,
        backoff_s: float = 0.25,
        high_chance: float = 0.458,
        high_backoff_s: float = 0.5,
    ) -> None:
        if threshold < 0 or not 1 <= frames <= 100_000:
            raise ValueError("give a threshold of 0 or more, and 1 to 100,000 frames")
        if not (0 <= chance < 1 and 0 <= high_chance < 1):
            raise ValueError("give chances from 0 to under 1, at which nobody would send again")
        self._threshold, self._loads = threshold, deque[float](maxlen=frames)
        self._levels = Broadcast(chance, backoff_s), Broadcast(high_chance, high_backoff_s)

    def control(self, observation: Observation) -> Broadcast:
        self._loads.append(observation.load)
        return self._levels[sum(self._loads) / len(self._loads) > self._threshold]


class Target(LoadController):
    """Lets each waiting terminal send with the chance that gives the frames this `load`.

    A frame's load over the chance that its terminals had is an estimate of their backlog, however
    long the round trip. That is smoothed, by an exponentially weighted moving average.
    """

    def __init__(self, load: float = 0.6) -> None:
        if not 0 < load <= 1000:
            raise ValueError(f"the target load is above 0 and at most 1,000; got {load:g}")
        self._load, self._backlog = load, 0.0

    def control(self, observation: Observation) -> Broadcast:
        backlog = observation.load / max(1 - observation.broadcast.backoff_chance, _LEAST_CHANCE)
        self._backlog += _SMOOTHING * (backlog - self._backlog)
        return Broadcast(1 - max(self._load / max(self._backlog, self._load), _LEAST_CHANCE))


CONTROLLERS: Mapping[str, type[LoadController]] = {"rcs2": Rcs2, "target": Target}
