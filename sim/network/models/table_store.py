"""Tables of decoded slots: built on first use, and cached on disk."""

import contextlib
import io
import os
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs
from numpy.typing import NDArray

from sim.atomic import write_atomically
from sim.network.models.sampler import CollisionSampler
from sim.scenario.fingerprint import fingerprint
from sim.scenario.schema import Settings

FORMAT = 1
SHARES = 32
"""A table's sampling error is judged from the spread between so many parts of it."""
_SEED = 2**64
"""No scenario has this seed. Scenarios share a table, and their intervals hold its error."""
_CHUNK = 32


class Table(NamedTuple):
    """The slots of one collision size, as in `Collisions`. Their number divides by SHARES."""

    subsets: NDArray[np.uint16]
    gains: NDArray[np.float32]


def sizes(settings: Settings) -> dict[int, int]:
    """Return the number of slots for each collision size. Small collisions are cheap and common."""
    slots = -(-settings.receiver.table_slots // SHARES) * SHARES
    return {users: slots << max(4 - users, 0) for users in range(1, settings.collision_limit + 1)}


def path_of(settings: Settings, users: int) -> Path:
    receiver = settings.receiver
    key = fingerprint(
        FORMAT,
        users,
        sizes(settings)[users],
        settings.code,
        settings.channel,
        settings.terminals[0].snr_offset_db,
        receiver.decoder,
        receiver.max_iterations,
        receiver.stop_at_first_failure,
    )
    root = os.environ.get("SEEKDECODE_CACHE") or platformdirs.user_cache_dir("seekdecode")
    return Path(root, "tables", f"{key}.npz")


def stored(settings: Settings, users: int) -> Table | None:
    """Return the cached table, unless it is missing or damaged."""
    try:
        with np.load(io.BytesIO(path_of(settings, users).read_bytes())) as archive:
            table, version = Table(archive["subsets"], archive["gains"]), archive["format"]
    except (OSError, ValueError, KeyError, EOFError, TypeError, RuntimeError, zipfile.BadZipFile):
        return None
    shape = sizes(settings)[users], users
    return (
        table if version == FORMAT and table.subsets.shape == table.gains.shape == shape else None
    )


def build(
    settings: Settings, users: int, threads: int = 1, report: Callable[[float], object] = float
) -> Table:
    """Decode the table's slots and cache them. Two runs may do so at once: they write the same."""
    binary = settings.frame.model_copy(update={"field_bits": 1})  # a table serves every field
    sampler = CollisionSampler(settings.model_copy(update={"frame": binary}), _SEED)
    chunks = []
    pool = ThreadPoolExecutor(threads)
    try:
        numbers = range(sizes(settings)[users] // _CHUNK)
        for chunk in pool.map(lambda number: sampler.sample(users, number, _CHUNK), numbers):
            chunks.append(chunk)
            report(len(chunks) / len(numbers))
    finally:
        pool.shutdown(cancel_futures=True)
    table = Table(np.vstack([c.subsets for c in chunks]), np.vstack([c.gains for c in chunks]))
    buffer = io.BytesIO()
    np.savez(buffer, format=FORMAT, subsets=table.subsets, gains=table.gains)
    with contextlib.suppress(OSError):  # without a cache, the table only costs time
        write_atomically(path_of(settings, users), buffer.getvalue())
    return table


def tables(settings: Settings) -> dict[int, Table]:
    """Return the table of each collision size that the receiver takes."""
    return {users: stored(settings, users) or build(settings, users) for users in sizes(settings)}
