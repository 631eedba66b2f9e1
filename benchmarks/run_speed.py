"""Whole runs against their parts, and against each other."""

import functools
import operator
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import loky
import numpy as np
import simpy
from simpy.events import ProcessGenerator

import sim
from benchmarks.timing import Ratio, interleaved, seconds
from phy import kernels
from sim.network.simpy_internals import EagerProcess, Timer


def timed_run(frames: int, jobs: int = 1, **keys: Any) -> float:
    """Return the seconds of a run, at load 2 and 15 dB unless `keys` say otherwise."""
    base = {"duration": f"{frames} frames", "warmup": 0, "terminals": {"traffic": {"load": 2}}}
    scenario = sim.load(base, {key.replace("__", "."): value for key, value in keys.items()})
    return seconds(lambda: sim.run(scenario, jobs=jobs))


def overhead() -> Iterator[Ratio]:
    """The timer around each call of a kernel counts against the run, so it is kept short."""
    spent, clock = 0.0, time.perf_counter

    def counted(kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            nonlocal spent
            spent -= clock()
            result = kernel(*arguments)
            spent += clock()
            return result

        return call

    def whole_run() -> float:
        nonlocal spent
        spent = 0.0
        return timed_run(300)

    compiled = kernels.joint.compiled

    @functools.cache
    def counting(size: int) -> Any:
        own = compiled(size)
        return type(own)(*map(counted, own))

    narrowing = counted(kernels.joint._narrow)
    with mock.patch.multiple(kernels.joint, compiled=counting, _narrow=narrowing):
        ratio, whole, inside = interleaved(whole_run, lambda: spent, 9)
    detail = f"{whole / 0.3:.2f} ms against {inside / 0.3:.2f} ms a frame"
    yield Ratio("Waveform run, over its decoding kernels", ratio, 1.4, True, detail)


def cores() -> Iterator[Ratio]:
    """The run on two cores has to start its helper process, and that time counts."""
    with loky.ProcessPoolExecutor(2) as pool:

        def side_by_side() -> float:
            return 1 / sum(1 / time_s for time_s in pool.map(timed_run, [3000, 3000]))

        ratio, apart, together = interleaved(side_by_side, lambda: timed_run(3000, jobs=2), 3)
    detail = f"{3000 / together:.0f} against {3000 / apart:.0f} frames/s"
    yield Ratio("One run on two cores, over two runs side by side", ratio, 0.85, False, detail)


def table() -> Iterator[Ratio]:
    ratio, slow, fast = interleaved(
        lambda: timed_run(300) / 300, lambda: timed_run(6000, receiver__model="table") / 6000, 5
    )
    detail = f"{slow * 1e3:.2f} ms against {fast * 1e3:.3f} ms a frame"
    yield Ratio("Table model, over waveform", ratio, 15, False, detail)


def _bare_timeout() -> float:
    """Return the seconds of one SimPy timeout among 10,000 processes."""
    env, waits = simpy.Environment(), iter(np.random.default_rng(1).exponential(1, 10**6).tolist())

    def process() -> ProcessGenerator:
        while True:
            yield env.timeout(next(waits))

    for _ in range(10_000):
        env.process(process())
    env.run(1)
    first, start = operator.length_hint(waits), time.perf_counter()
    env.run(21)
    return (time.perf_counter() - start) / (first - operator.length_hint(waits))


def packet() -> Iterator[Ratio]:
    keys = {"receiver__model": "collision", "terminals__traffic__load": 1.5}
    ratio, ours, bare = interleaved(lambda: timed_run(4000, 1, **keys) / 60_000, _bare_timeout, 5)
    detail = f"{ours * 1e6:.1f} µs against {bare * 1e6:.2f} µs"
    yield Ratio("A packet on the collision model, over a timeout", ratio, 12, True, detail)


def _short_lives(*, public: bool) -> float:
    """Return the seconds for an arrival to start a process that waits once, as a terminal does."""
    env, count = simpy.Environment(), 50_000

    def terminal(turn: simpy.Event) -> ProcessGenerator:
        yield turn

    def arrivals() -> ProcessGenerator:
        for number in range(count):
            if number % 10 == 0:
                turn = env.timeout(20)
            if public:
                yield env.timeout(1)
                yield env.timeout(0)  # to come after the ordinary events of that instant
                env.process(terminal(turn))
            else:
                yield Timer(env, env.now + 1, 2)
                EagerProcess(env, terminal(turn), number)

    env.process(arrivals())
    return seconds(env.run) / count


def internals() -> Iterator[Ratio]:
    """If this gain were small, `simpy_internals.py` should go."""
    ratio, plain, ours = interleaved(
        functools.partial(_short_lives, public=True), functools.partial(_short_lives, public=False)
    )
    detail = f"{plain * 1e6:.2f} µs against {ours * 1e6:.2f} µs a packet"
    yield Ratio("SimPy's public interface, over its internals", ratio, 1.2, False, detail)


def soft() -> Iterator[Ratio]:
    for load in 3, 4:
        ratio, ours, hard = interleaved(
            functools.partial(
                timed_run, 60, receiver__cancellation="soft", terminals__traffic__load=load
            ),
            functools.partial(
                timed_run, 60, receiver__cancellation="hard", terminals__traffic__load=3
            ),
            3,
        )
        detail = f"{ours / 0.06:.1f} ms against {hard / 0.06:.1f} ms a frame"
        yield Ratio(f"Soft at load {load}, over hard at load 3", ratio, 3, True, detail)
