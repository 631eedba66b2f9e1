"""Running a user's slot decoder."""

import numpy as np

import phy
from phy.arrays import Signal
from sim.scenario.plugins import Plugin


class GuardedDecoder:
    """Stops the run with the plug-in's name and line when it raises or returns nonsense."""

    def __init__(self, decoder: phy.SlotDecoder, plugin: Plugin) -> None:
        self._decoder, self._plugin = decoder, plugin

    def decode(self, samples: Signal, gains: Signal, check: phy.Check) -> list[phy.Equation]:
        try:
            equations = self._decoder.decode(samples, gains, check)
        except (Exception, SystemExit) as error:
            raise self._plugin.failure(error, f"on a slot of {len(gains)}") from error
        bits = self._decoder.code.message_bits
        for equation in equations:
            message = np.asarray(equation.message)
            if (
                not 0 < equation.subset < 1 << len(gains)
                or message.shape != (bits,)
                or not np.isin(message, (0, 1)).all()
            ):
                raise self._plugin.misbehaviour(
                    "seek",
                    f"returned an equation that is not a subset of {len(gains)} users "
                    f"with a message of {bits} bits",
                )
        return [phy.Equation(int(e.subset), np.asarray(e.message, np.uint8)) for e in equations]
