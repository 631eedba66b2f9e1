"""How kernels are compiled and cached, and where they get working memory."""

import math
import threading
from pathlib import Path
from typing import Any

import numba
import numpy as np

from _seekdecode.kernels import Kernel, cache_folder, cached
from phy.arrays import Singles

# Kernels allocate nothing, so they can do without reference counts, which cost an atomic
# operation for each array in each call of a helper.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_local, _MOST_VIEWS = threading.local(), 64


_CACHE = cache_folder(*Path(__file__).parent.glob("*.py"))


def kernel(function: Kernel, variant: str = "", **options: bool) -> Kernel:
    """Return one of this package's kernels.

    Each `variant` of a closure gets its own cache file. Variants that shared one could
    overwrite each other when two processes compile at once.
    """
    function.__qualname__ += variant
    return cached(function, _CACHE, **_OPTIONS, **options)


def long_kernel(function: Kernel, variant: str = "") -> Kernel:
    """Compile a kernel that releases the GIL. For a short one, that costs more than it gives."""
    return kernel(function, variant, nogil=True)


def helper(function: Kernel) -> Kernel:
    """Compile `function` into the kernels that call it."""
    compiled: Kernel = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return compiled


def aligned(size: int) -> Singles:
    """Return `size` uninitialised floats that start on a cache line."""
    raw = np.empty(size + 16, np.float32)
    start = -raw.ctypes.data % 64 // 4
    return raw[start : start + size]


def scratch(name: str, *shape: int) -> Singles:
    """Return this thread's working memory called `name`, valid until it is asked for again."""
    views: dict[tuple[int, ...], Singles] = _local.__dict__.setdefault(name, {})
    if (view := views.get(shape)) is None:
        size, whole = math.prod(shape), views.get(())
        if whole is None or whole.size < size or len(views) > _MOST_VIEWS:
            views.clear()
            whole = views[()] = aligned(size)
        view = views[shape] = whole[:size].reshape(shape)
    return view
