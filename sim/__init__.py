"""The simulator: scenarios, the SimPy network, studies and their results."""

import importlib
from typing import TYPE_CHECKING, Any

from sim.version import __version__

if TYPE_CHECKING:
    from sim.errors import InputError
    from sim.measure.types import Counts, PointResult, Summary
    from sim.network.learning import environment
    from sim.network.network import Network
    from sim.network.records import Frame, Packet
    from sim.network.traffic import TrafficContext, TrafficModel
    from sim.radio.frame_receiver import Burst, FrameReceiver, ReceivedFrame
    from sim.scenario.loading import Scenario, load
    from sim.stats.estimate import Estimate
    from sim.study.reading import read
    from sim.study.running import run
    from sim.study.search.capacity.running import capacity
    from sim.study.search.optimizer.running import optimize
    from sim.views.notebook import Results

__all__ = [
    "Burst",
    "Counts",
    "Estimate",
    "Frame",
    "FrameReceiver",
    "InputError",
    "Network",
    "Packet",
    "PointResult",
    "ReceivedFrame",
    "Results",
    "Scenario",
    "Summary",
    "TrafficContext",
    "TrafficModel",
    "__version__",
    "capacity",
    "environment",
    "load",
    "optimize",
    "read",
    "run",
]

_MODULES = {
    "errors": ("InputError",),
    "scenario.loading": ("Scenario", "load"),
    "measure.types": ("Counts", "PointResult", "Summary"),
    "stats.estimate": ("Estimate",),
    "radio.frame_receiver": ("Burst", "FrameReceiver", "ReceivedFrame"),
    "network.records": ("Frame", "Packet"),
    "network.traffic": ("TrafficContext", "TrafficModel"),
    "network.network": ("Network",),
    "network.learning": ("environment",),
    "views.notebook": ("Results",),
    "study.running": ("run",),
    "study.reading": ("read",),
    "study.search.optimizer.running": ("optimize",),
    "study.search.capacity.running": ("capacity",),
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `--help` answers at once."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"sim.{module}"), name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
