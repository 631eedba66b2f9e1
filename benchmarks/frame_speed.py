"""Independent frames, and what a run costs when it has nothing to do."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sim
from benchmarks.run_speed import timed_run
from benchmarks.timing import Ratio, interleaved, seconds

IRSA: dict[str, Any] = {
    "frame__slots": 200,
    "terminals": {"policy": "irsa", "traffic": {"load": 0.8}},
    "receiver": {"model": "collision", "cancellation": "hard"},
}
_RUN = str(Path(__file__).parent.parent / "run.py")


def _a_frame(frames: int, jobs: int = 1, experiment: str = "frames", **keys: Any) -> float:
    return timed_run(frames, jobs, experiment=experiment, **IRSA, **keys) / frames


def frames() -> Iterator[Ratio]:
    """The SINR model has its defaults: Rayleigh fading, and thresholds from the code's curve."""
    collision = functools.partial(_a_frame, 300_000)
    ratio, slow, fast = interleaved(lambda: _a_frame(600, experiment="network"), collision, 5)
    detail = f"{1 / fast:,.0f} against {1 / slow:,.0f} frames/s"
    yield Ratio("Frames on collision, over the network", ratio, 200, False, detail)
    ratio, slow, _ = interleaved(lambda: _a_frame(100_000, receiver__model="sinr"), collision, 5)
    yield Ratio("Frames on sinr, over collision: time", ratio, 8, True, f"{1 / slow:,.0f} frames/s")
    ratio, _, both = interleaved(collision, lambda: _a_frame(600_000, 2), 5)
    yield Ratio("Frames on two cores, over one", ratio, 1.5, False, f"{1 / both:,.0f} frames/s")


def _command(*words: str) -> float:
    """Python may keep bytecode, as it does by default. The libraries always have theirs."""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        run = functools.partial(
            subprocess.run, check=True, capture_output=True, cwd=folder, env=env
        )
        return seconds(lambda: run([sys.executable, *words]))


def start() -> Iterator[Ratio]:
    for model in "collision", "waveform":
        keys = "--set", f"receiver.model={model}", "--set", "duration=5 frames", "--set", "warmup=0"
        ratio, ours, bare = interleaved(
            functools.partial(_command, _RUN, "satellite_m2m", "--no-plots", *keys),
            lambda: _command("-c", "import numba, simpy, yaml, pydantic"),
        )
        work = f"A tiny run on {model}, over its libraries' import"
        yield Ratio(work, ratio, 3, True, f"{ours:.2f} s against {bare:.2f} s")


def silence() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:

        def three_packets(days: int) -> float:
            log = Path(folder, f"{days}.csv")
            log.write_text(f"time,terminal\n9,a\n{days * 43_200},b\n{days * 86_400},a\n")
            keys = {"terminals": {"traffic": {"model": "replay", "file": log}}}
            return seconds(lambda: sim.run(keys, jobs=1))

        ratio, year, day = interleaved(lambda: three_packets(365), lambda: three_packets(1))
    detail = f"{year * 1e3:.0f} ms against {day * 1e3:.0f} ms"
    yield Ratio("Three packets in a year, over three in a day: time", ratio, 3, True, detail)
