"""When packets are generated, and where."""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sim.scenario.plugins.choices import Choice
from sim.scenario.schema import traffic as keys
from sim.scenario.schema.settings import Group

Arrival = tuple[float, int]
_BLOCK = 1024


@dataclass(frozen=True)
class TrafficContext:
    """What a traffic model knows of its group."""

    rng: np.random.Generator
    terminals: int
    slot_s: float
    carriers: int = 1


class TrafficModel(ABC):
    """Generates the packets of one group."""

    @abstractmethod
    def arrivals(self, context: TrafficContext) -> Iterable[tuple[float, int]]:
        """Yield (time in seconds, terminal) in order of time. A group's terminals count from 0.

        Each is one packet, or one message if the traffic has a `message` size.
        """


def arrivals(group: Group, context: TrafficContext, slots: int) -> Iterator[Arrival]:
    """Return the group's messages, on a link with frames of so many `slots`."""
    traffic = group.traffic
    if isinstance(traffic, Choice):
        return _guarded(traffic, context)
    if isinstance(traffic, keys.Burst):
        return _burst(traffic, context)
    if isinstance(traffic, keys.Replay):
        return _replay(traffic, slots * context.slot_s, context)
    cell_s = context.slot_s / context.carriers
    per_second = traffic.rate(context.terminals, cell_s) / cell_s / traffic.cut
    if not per_second:
        return iter(())
    if isinstance(traffic, keys.Constant):
        return _constant(
            round(per_second * context.slot_s * slots), slots * context.slot_s, context
        )
    if isinstance(traffic, keys.Periodic):
        return _periodic(context.terminals / per_second, traffic.jitter, context)
    return itertools.chain.from_iterable(_poisson(per_second, context))


def terminal_names(group: Group) -> tuple[str, ...]:
    """Return the names of the group's first terminals, where a traffic file gives it names."""
    if not isinstance(group.traffic, keys.Replay) or not group.traffic.file:
        return ()
    recorded = group.traffic.arrivals
    return () if recorded.keeps_numbers(group.count) else recorded.names


def _pairs(times: np.ndarray, terminals: np.ndarray) -> Iterator[Arrival]:
    for at in range(0, times.size, _BLOCK):
        yield from zip(
            times[at : at + _BLOCK].tolist(), terminals[at : at + _BLOCK].tolist(), strict=True
        )


def _poisson(per_second: float, context: TrafficContext) -> Iterator[Iterator[Arrival]]:
    """Independent Poisson terminals are one Poisson stream whose packets pick a terminal."""
    now = 0.0
    while True:
        times = now + context.rng.exponential(1 / per_second, _BLOCK).cumsum()
        terminals = context.rng.integers(context.terminals, size=_BLOCK)
        yield zip(times.tolist(), terminals.tolist(), strict=True)
        now = times[-1]


def _constant(packets: int, frame_s: float, context: TrafficContext) -> Iterator[Arrival]:
    """Times are uniform within each frame, and keep off its edges, where rounding would decide."""
    for frame in itertools.count() if packets else ():
        shares = np.sort(context.rng.uniform(1e-6, 1 - 1e-6, packets))
        senders = context.rng.choice(context.terminals, packets, replace=False)
        yield from _pairs((frame + shares) * frame_s, senders)


def _periodic(period_s: float, jitter_s: float, context: TrafficContext) -> Iterator[Arrival]:
    """Each terminal has a uniform phase. Jitter can move a packet into the next period only."""
    phases = context.rng.random(context.terminals) * period_s
    times, terminals = np.empty(0), np.empty(0, np.int64)
    for cycle in itertools.count(-1):
        fresh = cycle * period_s + phases + context.rng.random(phases.size) * jitter_s
        times, terminals = np.append(times, fresh), np.append(terminals, np.arange(phases.size))
        order = np.argsort(times, kind="stable")
        times, terminals = times[order], terminals[order]
        first, last = np.searchsorted(times, [0, (cycle + 1) * period_s])
        yield from _pairs(times[first:last], terminals[first:last])
        times, terminals = times[last:], terminals[last:]


def _burst(burst: keys.Burst, context: TrafficContext) -> Iterator[Arrival]:
    """3GPP TR 37.868: each terminal has one packet, at a time that follows Beta(3, 4)."""
    times = burst.start + burst.window * context.rng.beta(3, 4, context.terminals)
    order = np.argsort(times)
    return _pairs(times[order], order)


def _replay(replay: keys.Replay, frame_s: float, context: TrafficContext) -> Iterator[Arrival]:
    recorded, times_s = replay.arrivals, replay.times_s(frame_s, context.rng)
    terminals = recorded.terminals
    if recorded.keeps_numbers(context.terminals):
        terminals = np.array(recorded.names).astype(np.int64)[terminals]
    order = np.argsort(times_s, kind="stable")
    return _pairs(times_s[order], terminals[order])


def _guarded(choice: Choice, context: TrafficContext) -> Iterator[Arrival]:
    """Yield a plug-in's arrivals, and stop the run at the first that makes no sense."""
    assert choice.plugin
    model, last = choice.create(), 0.0
    source: Iterator[Arrival] | None = None
    while True:
        try:
            source = source or iter(model.arrivals(context))
            arrival = next(source)
        except StopIteration:
            return
        except (Exception, SystemExit) as error:
            raise choice.plugin.failure(error, f"after {last:g} s") from error
        try:
            time, terminal = arrival
            time, terminal = float(time), operator.index(terminal)
        except (TypeError, ValueError):
            time = math.nan
        if not last <= time < math.inf or not 0 <= terminal < context.terminals:
            raise choice.plugin.misbehaviour(
                "arrivals",
                f"yielded {arrival!r:.60} after {last:g} s; yield (seconds, terminal), with times "
                f"in order and terminals from 0 to {context.terminals - 1}",
            )
        last = time
        yield time, terminal
