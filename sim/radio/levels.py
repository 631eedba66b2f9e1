"""Each burst's level at a receiver, for the models that have no samples."""

import numpy as np

from phy.arrays import Floats
from sim.radio.attempts import Attempts
from sim.radio.bursts import Bursts
from sim.radio.copies import Origins
from sim.radio.setup import Setup
from sim.streams import keys

_NO_THRESHOLD = np.ones((1, 1))


class Levels:
    """Draws each burst's Es/N0, and from `Curve.quantiles` the SINR that it needs."""

    def __init__(self, setup: Setup, quantiles: Floats = _NO_THRESHOLD) -> None:
        self._keys, self._quantiles = keys(setup.seed, "spread", "fading", "thresholds"), quantiles
        esn0 = 10 ** (setup.channel.snr_db / 10) / 2
        self._channel = esn0, setup.spread_db, setup.channel.scattered

    def draw(self, bursts: Bursts) -> tuple[Floats, Floats]:
        from sim.radio.kernels import sinr

        powers, thresholds = np.empty((2, bursts.slots.size))
        frames = *bursts.streams(), *bursts.unsigned()[:2], bursts.levels
        sinr.draw_bursts(self._keys, *frames, *self._channel, self._quantiles, powers, thresholds)
        return powers, thresholds

    def of_attempts(self, receiver: int, attempts: Attempts) -> tuple[Floats, Floats]:
        """Draw for own frames, as if each attempt had its number as its place in one frame."""
        count = attempts.numbers.size
        origins = Origins(np.array([0]), np.array([receiver]), np.array([count]), attempts.numbers)
        return self.draw(Bursts(0, np.array([0, count], np.int32), *attempts[2:5], origins=origins))


class Energies:
    """Each burst's energy over the nominal, for a model that has no samples."""

    def __init__(self, setup: Setup, has_levels: bool) -> None:
        self._levels = Levels(setup) if has_levels else None
        self._nominal = 10 ** (setup.channel.snr_db / 10) / 2

    def of_bursts(self, bursts: Bursts) -> Floats:
        if not self._levels:
            return np.ones(bursts.slots.size)
        return self._levels.draw(bursts)[0] / self._nominal

    def of_attempts(self, receiver: int, attempts: Attempts) -> Floats:
        if not self._levels:
            return np.ones(attempts.slots.size)
        return self._levels.of_attempts(receiver, attempts)[0] / self._nominal
