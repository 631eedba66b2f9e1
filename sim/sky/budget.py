"""From a terminal's power to the Es/N0 at the satellite."""

import math
from typing import NamedTuple

from sim.sky.earth import LIGHT_KM_S

BOLTZMANN_DB = -228.6
"""In dBW/K/Hz."""


class Budget(NamedTuple):
    frequency_hz: float
    eirp_dbw: float
    g_over_t_db: float
    losses_db: float
    symbol_rate: float

    def free_space_db(self, range_km: float) -> float:
        return 20 * math.log10(4 * math.pi * range_km * self.frequency_hz / LIGHT_KM_S)

    def cn0_dbhz(self, range_km: float) -> float:
        losses_db = self.free_space_db(range_km) + self.losses_db
        return self.eirp_dbw + self.g_over_t_db - losses_db - BOLTZMANN_DB

    def esn0_db(self, range_km: float) -> float:
        return self.cn0_dbhz(range_km) - 10 * math.log10(self.symbol_rate)
