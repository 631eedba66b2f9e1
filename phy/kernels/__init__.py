"""The compiled inner loops. Each is imported on first use, since numba is slow to load."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phy.kernels import (
        binary,
        carrier,
        iq,
        joint,
        linear,
        matched,
        pilots,
        pursuit,
        schedule,
        soft,
        soft_iq,
    )

__all__ = [
    "binary",
    "carrier",
    "iq",
    "joint",
    "linear",
    "matched",
    "pilots",
    "pursuit",
    "schedule",
    "soft",
    "soft_iq",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
