"""All that uses SimPy's private attributes. `make bench` shows the gain, in its row `internals`.

A test fails when a release of SimPy changes what this file relies on.
"""

import operator

import simpy
from simpy.events import EventPriority, ProcessGenerator

_BY_RANK = operator.attrgetter("__self__.rank")


class Timer(simpy.Event):
    """A timeout at a time, and with a priority. SimPy's own has a delay and a fixed priority."""

    def __init__(
        self, env: simpy.Environment, time_s: float, priority: int, value: object = None
    ) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, value
        delay = time_s - env.now
        env.schedule(self, EventPriority(priority), delay if delay > 0 else 0)


def hop(env: simpy.Environment, time_s: float) -> bool:
    """Move the time on to `time_s` if no event comes first, which saves the caller a `Timer`.

    Nobody may be stepping the environment, or pacing it in real time.
    """
    now_s, events = env._now, env._queue
    if time_s > now_s:
        now_s += time_s - now_s  # rounded as an event's time is
    if not events or events[0][0] <= now_s:
        return False
    env._now = now_s
    return True


class EagerProcess(simpy.Process):
    """A process that runs up to its first wait when it is made. SimPy's takes an event for that."""

    def __init__(self, env: simpy.Environment, generator: ProcessGenerator, rank: int) -> None:
        self.env, self.callbacks, self._generator, self.rank = env, [], generator, rank
        self._target = next(generator)
        self._target.callbacks.append(self._resume)


def resume_by_rank(event: simpy.Event) -> None:
    """Have the eager processes that wait for an event resume in the order of their ranks."""
    event.callbacks.sort(key=_BY_RANK)
