"""The keys of a terminal's battery."""

from typing import Annotated, ClassVar

from pydantic import Field

from sim.scenario.syntax import sheet_units
from sim.scenario.syntax.section import OptionalSection, measure

_Power = Annotated[float | None, measure(sheet_units.watts, 0, 1e6, "W")]


class Battery(OptionalSection):
    hints: ClassVar = {"tx": "write transmit", "rx": "write receive", "idle": "write sleep"} | {
        "voltage": "give it with each value, as in capacity: 2.4 Ah at 3.6 V"
    }
    capacity: Annotated[float | None, measure(sheet_units.joules, 1e-6, 1e12, "J")] = Field(
        default=None, description="The usable energy, such as 8.6 Wh or 2.4 Ah at 3.6 V."
    )
    transmit: _Power = Field(default=None, description="Drawn during a burst of nominal power.")
    receive: _Power = Field(default=None, description="Drawn for a slot, for each answer awaited.")
    sleep: _Power = Field(default=None, description="Drawn at all other times.")
