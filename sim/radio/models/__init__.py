"""The receiver models: ways from a frame's bursts to the fates of its packets."""

from sim.radio.models.base import ReceiverModel
from sim.radio.models.collision import CollisionModel
from sim.radio.models.sinr import SinrModel
from sim.radio.models.table import TableModel
from sim.radio.models.waveform import WaveformModel

__all__ = ["MODELS", "ReceiverModel"]

MODELS: dict[str, type[ReceiverModel]] = {
    model.name: model for model in (WaveformModel, TableModel, CollisionModel, SinrModel)
}
