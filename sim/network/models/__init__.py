"""The receiver models: three ways from a frame's bursts to the fates of its packets."""

from collections.abc import Callable

from sim.network.models.base import ReceiverModel
from sim.network.models.collision import CollisionModel
from sim.network.models.table import TableModel
from sim.network.models.waveform import WaveformModel
from sim.scenario.schema import Settings

_MODELS: dict[str, Callable[[Settings, bool], ReceiverModel]] = {
    "waveform": WaveformModel,
    "table": TableModel,
    "collision": CollisionModel,
}


def make_model(settings: Settings, *, detailed: bool = False) -> ReceiverModel:
    """Return the scenario's model. A `detailed` one always reports each slot's outcome."""
    return _MODELS[settings.receiver.model](settings, detailed)
