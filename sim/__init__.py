"""Time and people: scenarios, the SimPy network, studies and their results."""

import importlib
from typing import TYPE_CHECKING, Any

from sim.version import __version__

if TYPE_CHECKING:
    from sim.errors import InputError
    from sim.network.network import Network
    from sim.network.records import Frame, Packet
    from sim.network.traffic import TrafficContext, TrafficModel
    from sim.results.types import Counts, Estimate, PointResult, Summary
    from sim.scenario.loading import Scenario, load
    from sim.study.optimizer.running import optimize
    from sim.study.reading import read
    from sim.study.running import run
    from sim.views.notebook import Results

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
    "read",
    "run",
]

_MODULES = {
    "errors": ("InputError",),
    "scenario.loading": ("Scenario", "load"),
    "results.types": ("Counts", "Estimate", "PointResult", "Summary"),
    "network.records": ("Frame", "Packet"),
    "network.traffic": ("TrafficContext", "TrafficModel"),
    "network.network": ("Network",),
    "views.notebook": ("Results",),
    "study.running": ("run",),
    "study.reading": ("read",),
    "study.optimizer.running": ("optimize",),
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `--help` answers at once."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"sim.{module}"), name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
