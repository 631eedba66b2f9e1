"""A code's own curve of word errors on AWGN: measured on first use, and cached on disk."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import phy
from sim.radio import cache
from sim.radio.curve import Curve
from sim.radio.setup import Setup
from sim.source import digest
from sim.streams import stream

_SEED = 2**64
_STEP_DB = 0.25
_WORDS, _ROUND = 512, 4
"""Words in a chunk, and chunks between two looks at the errors."""
_ERRORS, _MOST_WORDS = 1000, 200_000
"""A point has enough of either."""
_LAST_ERRORS = 100
"""The curve ends at the first point that has fewer."""


def path_of(setup: Setup) -> Path:
    return cache.path_of("curves", digest(setup.format.code_key, setup.processing.max_iterations))


def stored(setup: Setup) -> Curve | None:
    arrays = cache.read(path_of(setup), ("levels_db", "errors"))
    return Curve(*arrays) if arrays else None


def build(setup: Setup, threads: int = 1, report: Callable[[float], object] = float) -> Curve:
    """Decode lone words, from a level at which all fail up to one at which under 5e-4 do."""
    code, iterations = setup.format.code, setup.processing.max_iterations

    def errors(step: int, chunk: int) -> int:
        # The code is linear and the decoder symmetric, so the zero word stands for all.
        gain = math.sqrt(2 * 10 ** (step * _STEP_DB / 10))
        noise = stream(_SEED, "curve", step + 1000, chunk).standard_normal(
            (_WORDS, code.length), np.float32
        )
        words = phy.decode_binary(code, 2 * gain * (noise - gain), iterations)
        return int(words[:, code.message_positions].any(axis=1).sum())

    first = math.floor(10 * math.log10((4**code.rate - 1) / 2) / _STEP_DB)  # Shannon's limit
    while errors(first, 0) < _WORDS and first * _STEP_DB > -60:
        first -= 4
    chances: list[float] = []
    with ThreadPoolExecutor(threads) as pool:
        for step in itertools.count(first):
            failed = chunks = 0
            while failed < _ERRORS and chunks * _WORDS < _MOST_WORDS:
                failed += sum(pool.map(errors, [step] * _ROUND, range(chunks, chunks + _ROUND)))
                chunks += _ROUND
                report(min(chunks * _WORDS / _MOST_WORDS, 1) ** 0.5)
            chances.append(max(failed, 0.5) / (chunks * _WORDS))
            if failed < _LAST_ERRORS:
                break
    curve = Curve(
        (first + np.arange(len(chances), dtype=np.float64)) * _STEP_DB,
        np.minimum.accumulate(chances),
    )
    cache.write(path_of(setup), levels_db=curve.levels_db, errors=curve.errors)
    return curve
