"""How time and memory grow with the size of a run."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loky
import numpy as np

import sim
from benchmarks.run_speed import timed_run
from benchmarks.timing import Ratio, interleaved, seconds
from sim.study.execution.study import Study
from sim.study.running import conduct


def _measured(keys: dict[str, Any], trace: bool) -> tuple[float, float]:
    """Return a run's seconds, and its process's peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        study = Study(folder, 1, trace)
        base = sim.load(
            {"receiver": {"model": "collision"}}, {"experiment": keys.get("experiment", "network")}
        )
        conduct(sim.load(base, {"duration": "3000 frames"}), study)  # long enough to load kernels
        scenario = sim.load(base, keys)
        time_s = seconds(lambda: conduct(scenario, study))
    return time_s, peak_gb()


def peak_gb() -> float:
    """Linux's own count: getrusage would include the peak of the process that started this one."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def in_new_process(keys: dict[str, Any], trace: bool = False) -> tuple[float, float]:
    with loky.ProcessPoolExecutor(1) as pool:
        result: tuple[float, float] = pool.submit(_measured, keys, trace).result()
    return result


def terminals() -> Iterator[Ratio]:
    """A burst wakes every terminal within one frame, which is the worst case for memory."""
    traffic = {"model": "burst", "window": "50 ms"}
    keys = {"terminals": {"count": 10**6, "traffic": traffic}, "warmup": 0, "duration": "10 frames"}
    time_s, memory = in_new_process(keys)
    yield Ratio("A million terminals, all busy at once, in GB", memory, 3, True, f"{time_s:.0f} s")


def duration() -> Iterator[Ratio]:
    for title, experiment, frames, trace in (
        ("", "network", 4000, False),
        (", traced", "network", 4000, True),
        (" of frames", "frames", 1_500_000, False),
    ):
        keys = [
            {"experiment": experiment, "duration": f"{n} frames"} for n in (frames, 10 * frames)
        ]
        pairs = np.array([[in_new_process(each, trace) for each in keys] for _ in range(3)])
        (short, long), ratios = (
            np.median(pairs, axis=0),
            np.median(pairs[:, 1] / pairs[:, 0], axis=0),
        )
        work = f"Ten times the duration{title}"
        yield Ratio(f"{work}: time", ratios[0], 12, True, f"{short[0]:.1f} s to {long[0]:.1f} s")
        detail = f"{short[1] * 1e3:.0f} MB to {long[1] * 1e3:.0f} MB"
        yield Ratio(f"{work}: memory", ratios[1], 1.1, True, detail)


def slots() -> Iterator[Ratio]:
    keys: dict[str, Any] = {
        "receiver": {"model": "collision", "cancellation": "hard"},
        "terminals__traffic__load": 0.5,
    }
    ratio, large, small = interleaved(
        lambda: timed_run(200, frame__slots=1000, **keys) / 200,
        lambda: timed_run(2000, frame__slots=100, **keys) / 2000,
        3,
    )
    detail = f"{small * 1e3:.2f} ms to {large * 1e3:.2f} ms a frame"
    yield Ratio("1,000 slots a frame, over 100", ratio, 15, True, detail)
