"""A code's own curve of word errors on AWGN: measured on first use, and cached on disk."""

import functools
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import phy
from sim.radio.curve import Curve
from sim.radio.setup import Setup
from sim.radio.stores import cache
from sim.source import digest
from sim.streams import stream

_SEED = 2**64
_STEP_DB = 0.25
_WORDS, _ROUND = 512, 4
"""Words in a chunk, and chunks between two checks of the error count."""
_ERRORS, _MOST_WORDS = 1000, 200_000
"""A point of the curve ends at this many errors or this many words."""
_LAST_ERRORS = 100
"""The curve ends at the first point that has fewer errors than this."""
_SEARCH_DB, _SEARCH_STEPS, _SEARCH_BITS = 16, 8, 150_000
"""The bisection in `level_db_at`: its range, its steps and its bits a trial. It gives 0.1 dB."""
_LOWEST_DB = -60
"""The search for a level at which all words fail ends here, the lowest SNR of a scenario."""


def path_of(setup: Setup) -> Path:
    return cache.path_of("curves", digest(setup.format.code_key, setup.processing.max_iterations))


def stored(setup: Setup) -> Curve | None:
    arrays = cache.read(path_of(setup), ("levels_db", "errors"))
    return Curve(*arrays) if arrays else None


def build(setup: Setup, threads: int = 1, report: Callable[[float], object] = float) -> Curve:
    """Decode lone words, from a level at which all fail up to one at which under 5e-4 do."""
    code, iterations = setup.format.code, setup.processing.max_iterations

    def errors(step: int, chunk: int) -> int:
        rng = stream(_SEED, "curve", step + 1000, chunk)
        return _word_errors(code, iterations, step * _STEP_DB, _WORDS, rng)

    first = math.floor(_shannon_db(code) / _STEP_DB)
    while errors(first, 0) < _WORDS and first * _STEP_DB > _LOWEST_DB:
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


@functools.lru_cache(32)
def level_db_at(code: phy.Code, iterations: int, chance: float) -> float:
    """Return about the Es/N0 at which that share of BPSK words fail, far sooner than `build`."""
    low_db, words = _shannon_db(code) - 1, min(max(_SEARCH_BITS // code.length, 32), 1024)
    for step in range(1, _SEARCH_STEPS + 1):
        level_db = low_db + _SEARCH_DB / 2**step
        if _word_errors(code, iterations, level_db, words, stream(_SEED, "level")) > chance * words:
            low_db = level_db
    return low_db + _SEARCH_DB / 2.0 ** (_SEARCH_STEPS + 1)


def _shannon_db(code: phy.Code) -> float:
    return 10 * math.log10((4**code.rate - 1) / 2)


def _word_errors(
    code: phy.Code, iterations: int, esn0_db: float, words: int, rng: np.random.Generator
) -> int:
    # The code is linear and the decoder symmetric, so the zero word stands for all.
    gain = math.sqrt(2 * 10 ** (esn0_db / 10))
    noise = rng.standard_normal((words, code.length), np.float32)
    decoded = phy.decode_binary(code, 2 * gain * (noise - gain), iterations)
    return int(decoded[:, code.message_positions].any(axis=1).sum())
