"""The energy that a receiver finds in each cell, in bursts of the nominal level.

A model with samples measures it, noise and all. For the others it is the bursts' own.
"""

from collections.abc import Callable

import numpy as np

from phy.arrays import Floats, Indices, Signal
from sim.radio.attempts import TICK_BITS, TICKS
from sim.radio.bursts import Bursts, Fates
from sim.radio.setup import Setup


def measured(samples: Signal, setup: Setup) -> Floats:
    """Return the energy of each row of samples, less the noise of 1 in each real dimension."""
    powers: Floats = (abs(samples) ** 2).mean(axis=-1) - setup.dimensions
    return powers / 10 ** (setup.channel.snr_db / 10)


def receive(
    model: Callable[[Bursts, bool], Fates],
    levels: Callable[[Bursts], Floats],
    cells: int,
    bursts: Bursts,
    detailed: bool = False,
) -> Fates:
    """Return a `model`'s fates with the frames' energies, from each burst's `levels`."""
    frames = np.repeat(np.arange(bursts.frames), np.diff(bursts.packet_starts[bursts.frame_starts]))
    sums = np.bincount(frames * cells + bursts.slots, levels(bursts), bursts.frames * cells)
    return model(bursts, detailed)._replace(energies=sums.reshape(-1, cells).astype(np.float64))


class EnergyLog:
    """A sliding receiver's energies, by period, until they are taken."""

    def __init__(self, setup: Setup) -> None:
        self._cells, self._carriers = setup.format.slots, setup.format.carriers
        self._periods: dict[int, Floats] = {}

    def add(self, starts: Indices, energies: Floats) -> None:
        """Add bursts by the ticks of their starts. One that is off the grid covers two slots."""
        cells, late = starts >> TICK_BITS, starts % TICKS / TICKS
        periods, cells = np.divmod(np.append(cells, cells + self._carriers), self._cells)
        energies = np.append(energies * (1 - late), energies * late)
        for period in np.unique(periods[energies != 0]).tolist():
            own = periods == period
            sums = np.bincount(cells[own], energies[own], self._cells)
            self._periods[period] = np.add(self._periods.get(period, 0.0), sums)

    def take(self, period: int) -> Floats | None:
        return self._periods.pop(period, None)
