"""The interface of a receiver model."""

from abc import ABC, abstractmethod

import numpy as np

from phy.arrays import Floats
from sim.errors import InputError
from sim.network.records import Frame, Reception
from sim.scenario.consistency import frame_excess
from sim.scenario.schema import Settings


class ReceiverModel(ABC):
    def prepare(self, frame: Frame) -> None:  # noqa: B027
        """Hear that a frame is on its way, and may be worked on ahead."""

    @abstractmethod
    def receive(self, frame: Frame) -> Reception:
        """Return what became of the frame's packets. Frames come in order."""

    def table_effects(self) -> Floats:
        """Return `TableUse.effects` for the frames so far, if the model draws on a table."""
        return np.zeros(0)

    def close(self) -> None:  # noqa: B027
        """Let go of processes and files."""


def refuse_excess(settings: Settings, frame: int, choices: list[list[int]]) -> None:
    """Stop the run at a frame that passes a limit, as retries and plug-ins can make one do."""
    if excess := frame_excess(settings, len(choices), sum(map(len, choices))):
        raise InputError(f"frame {frame}: {excess}")


def crowds(frame: Frame) -> dict[int, list[int]]:
    """Return the packets in each slot that has any."""
    found: dict[int, list[int]] = {}
    for position, slots in enumerate(frame.slots):
        for slot in slots:
            if slot in found:
                found[slot].append(position)
            else:
                found[slot] = [position]
    return found
