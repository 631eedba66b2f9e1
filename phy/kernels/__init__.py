"""The compiled inner loops. Each is imported on first use, since numba is slow to load."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phy.kernels import binary, joint, linear, soft

__all__ = ["binary", "joint", "linear", "soft"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
