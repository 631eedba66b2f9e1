"""Tables of decoded slots: built on first use, and cached on disk."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.radio.setup import Setup
from sim.radio.stores import cache
from sim.radio.waveform.air import AirInterface
from sim.radio.waveform.sampler import CollisionSampler
from sim.source import digest

SHARES = 32
"""A table's sampling error is judged from the spread between so many parts of it."""
_SEED = 2**64
"""A seed that no scenario can have. Scenarios share a table, and their intervals hold its error."""
_CHUNK = 32


class Table(NamedTuple):
    """The slots of one collision size, as in `Collisions`. Their number divides by SHARES."""

    subsets: NDArray[np.uint16]
    gains: NDArray[np.float32]


def sizes(setup: Setup) -> dict[int, int]:
    """Return the number of slots for each collision size. Small collisions are cheap and common."""
    slots, limit = (
        -(-setup.options["table_slots"] // SHARES) * SHARES,
        setup.processing.collision_limit,
    )
    return {users: slots << max(4 - users, 0) for users in range(1, limit + 1)}


def path_of(setup: Setup, users: int) -> Path:
    sent = setup.format.code_key, setup.channel, setup.spread_db, setup.levels[0]
    carrier = setup.carrier, setup.random_phase
    return cache.path_of(
        "tables", digest(users, sizes(setup)[users], *sent, carrier, setup.processing.decoder.key)
    )


def stored(setup: Setup, users: int) -> Table | None:
    """Return the cached table, unless it is missing or damaged."""
    arrays = cache.read(path_of(setup, users), Table._fields)
    whole = arrays and all(array.shape == (sizes(setup)[users], users) for array in arrays)
    return Table(*arrays) if arrays and whole else None


def build(
    setup: Setup, users: int, threads: int = 1, report: Callable[[float], object] = float
) -> Table:
    """Decode the table's slots and cache them. Without precoding, a table serves every field."""
    air = AirInterface.of(setup, 1, setup.format.code.message_bits, False)
    sampler, chunks = CollisionSampler(replace(setup, seed=_SEED), air), []
    pool = ThreadPoolExecutor(threads)
    try:
        numbers = range(sizes(setup)[users] // _CHUNK)
        for chunk in pool.map(lambda number: sampler.sample(users, number, _CHUNK), numbers):
            chunks.append(chunk)
            report(len(chunks) / len(numbers))
    finally:
        pool.shutdown(cancel_futures=True)
    subsets = np.vstack([c.subsets for c in chunks]).astype(np.uint16)
    table = Table(subsets, np.vstack([c.gains for c in chunks]))
    cache.write(path_of(setup, users), **table._asdict())
    return table


def tables(setup: Setup) -> dict[int, Table]:
    """Return the table of each collision size that the receiver takes."""
    return {users: stored(setup, users) or build(setup, users) for users in sizes(setup)}
