"""What tests of several packages share."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import phy
import sim

ROOT = Path(__file__).parent.parent
FRAME_S = 0.0704
RUN = [sys.executable, str(ROOT / "run.py")]
COLLISION = {"receiver": {"model": "collision"}}
LOSSLESS = {"receiver": {"model": "collision", "max_collision": 10_000}}


def point(base, **keys):
    """Run one point on one core. A double underscore in a keyword stands for a dot."""
    scenario = sim.load(base, {key.replace("__", "."): value for key, value in keys.items()})
    (result,) = sim.run(scenario, jobs=1).points
    return result


def error_of(estimate):
    """Return the standard error behind a 95 % interval."""
    return (estimate.high - estimate.low) / 4


def agrees(estimate, expected):
    return abs(estimate.value - expected) <= 4 * error_of(estimate)


def collision(gains, seed=0, code=None, crc=None):
    """Return the messages, and the samples of a slot in which they collide."""
    code, rng = code or phy.wimax(), np.random.default_rng(seed)
    bits = rng.integers(0, 2, (len(gains), code.message_bits - (crc.bits if crc else 0)), np.uint8)
    messages = crc.append(bits) if crc else bits
    return messages, phy.transmit(code.encode(messages), gains, rng)


def alist(matrix, pad=False):
    columns, rows = ([np.flatnonzero(line) + 1 for line in m] for m in (matrix.T, matrix))
    widest = [max(map(len, lists)) for lists in (columns, rows)]
    lines = [[len(columns), len(rows)], widest, [*map(len, columns)], [*map(len, rows)]]
    for lists, width in zip((columns, rows), widest, strict=True):
        lines += [[*entries, *[0] * (width - len(entries)) * pad] for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def start(*words, **options):
    command = [*RUN, *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return found
