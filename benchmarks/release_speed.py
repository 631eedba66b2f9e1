"""Bundled scenarios against release 0.2.0, which is taken from this repository's history."""

import contextlib
import functools
import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.timing import Ratio, interleaved

RELEASE = "5247d67"
_ROOT = Path(__file__).parent.parent
CASES: dict[str, tuple[float, dict[str, Any]]] = {
    "satellite_m2m": (1.4, {"duration": "1 min"}),
    "best_policy": (1.7, {"duration": "100 frames"}),
    "leo_day": (2, {}),
    "threshold_aloha": (1.5, {"duration": "600 frames"}),
    "leo_rush": (1.5, {"replications": 2}),
}
"""Each scenario's target, and the keys that shorten it. All its variants run."""
_WORKER = """
import json, sys, time
import sim
for line in sys.stdin:
    scenario, start = sim.load(*json.loads(line)), time.process_time()
    sim.run(scenario, jobs=1)
    print(time.process_time() - start, flush=True)
"""
Timer = Callable[[str, dict[str, Any]], float]


@contextlib.contextmanager
def worker(tree: Path) -> Iterator[Timer]:
    """Yield a function that runs a scenario on one core with the code in `tree`, for CPU time."""
    command, pipe = [sys.executable, "-c", _WORKER], subprocess.PIPE
    with subprocess.Popen(command, cwd=tree, stdin=pipe, stdout=pipe, text=True) as process:

        def cpu_seconds(name: str, keys: dict[str, Any]) -> float:
            assert process.stdin and process.stdout
            print(json.dumps([f"scenarios/{name}.yaml", keys]), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield cpu_seconds


def release() -> Iterator[Ratio]:
    packed = subprocess.run(
        ["git", "archive", RELEASE], cwd=_ROOT, capture_output=True, check=False
    )
    if packed.returncode:
        sys.exit(f"The benchmark needs commit {RELEASE}, so run it in a whole clone.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
        with worker(Path(folder)) as old, worker(_ROOT) as new:
            for name, (target, keys) in CASES.items():
                first, second = (functools.partial(side, name, keys) for side in (old, new))
                ratio, before, now = interleaved(first, second, 5)
                detail = f"{before:.2f} s against {now:.2f} s"
                yield Ratio(f"{name} in release 0.2.0, over today", ratio, target, False, detail)
