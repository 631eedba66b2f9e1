"""`inspect` on a long trace, against the run that made it."""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import loky

from benchmarks.scaling import peak_gb
from benchmarks.timing import Ratio, seconds
from sim.cli import main

_SCENARIO = """
duration: 100_000 frames
frame: {slots: 100}
receiver: {model: collision, cancellation: hard}
terminals:
  - {name: readings, count: 100_000, traffic: {load: 0.4}, policy: {replicas: 3}}
  - {name: alarms, count: 1000, traffic: {load: 0.1}, retries: 4, backoff: 8 s}
"""


def _command(*words: str) -> tuple[float, float]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return seconds(lambda: main(words)), peak_gb()


def inspect() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "long.yaml")).write_text(_SCENARIO)
        figures = []
        for words in (str(path), "--trace", "--no-plots", "--out", folder), ("inspect", folder):
            with loky.ProcessPoolExecutor(1) as pool:
                figures.append(pool.submit(_command, *words).result())
        size = Path(folder, "inspect/explorer.html").stat().st_size / 1e6
    (run_s, _), (time_s, memory) = figures
    work, detail = "Inspecting five million packets", f"{time_s:.0f} s against {run_s:.0f} s"
    yield Ratio(f"{work}: time over the run's", time_s / run_s, 1, True, detail)
    yield Ratio(f"{work}: memory in GB", memory, 1, True, "")
    yield Ratio(f"{work}: the page in MB", size, 25, True, "")
