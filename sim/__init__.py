"""Time and people: scenarios, the SimPy network, studies and their results."""

import importlib
from typing import TYPE_CHECKING, Any

from sim.version import __version__

if TYPE_CHECKING:
    from sim.errors import InputError
    from sim.network.network import Network
    from sim.network.records import Frame, Packet
    from sim.network.traffic import TrafficContext, TrafficModel
    from sim.results.types import Counts, Estimate, PointResult, Results, Summary
    from sim.scenario.loading import Scenario, load
    from sim.study.optimizer.running import optimize
    from sim.study.running import run

__all__ = [
    "Counts",
    "Estimate",
    "Frame",
    "InputError",
    "Network",
    "Packet",
    "PointResult",
    "Results",
    "Scenario",
    "Summary",
    "TrafficContext",
    "TrafficModel",
    "__version__",
    "load",
    "optimize",
    "run",
]

_MODULES = (
    "errors",
    "scenario.loading",
    "results.types",
    "network.records",
    "network.traffic",
    "network.network",
    "study.running",
    "study.optimizer.running",
)


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `--help` answers at once."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(importlib.import_module(f"sim.{module}"), name, None):
            return found
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
