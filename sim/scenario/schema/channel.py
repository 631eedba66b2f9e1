"""The keys of the channel."""

import re
from typing import Annotated, ClassVar

from pydantic import (
    Field,
)

from phy.channel import FADINGS
from sim.scenario.syntax import units
from sim.scenario.syntax.section import Section, choice, frequency, real


def _either_way(text: str) -> float:
    return units.hertz(re.sub(r"^\s*(±|\+/?-)\s*", "", text))


class ChannelSettings(Section):
    rivals: ClassVar = (("snr_db", "esn0_db", "ebn0_db"), "the level")
    hints: ClassVar = dict.fromkeys(
        ("cn", "cndb", "cnr", "cnrdb"), "C/N in the bandwidth of the symbol rate is channel.esn0_db"
    ) | {"modulation": "it stands at the top, beside code"}
    fading: Annotated[str, choice(*FADINGS)] = Field(
        default="rayleigh", description="Drawn anew for each replica."
    )
    snr_db: Annotated[float | None, real(-60, 100, units.decibels)] = Field(
        default=None,
        description="The mean of h², with noise of variance 1; 15 if no level is given.",
    )
    esn0_db: Annotated[float | None, real(-100, 100, units.decibels)] = Field(
        default=None, description="The mean Es/N0, in place of snr_db, which is 3.01 dB higher."
    )
    ebn0_db: Annotated[float | None, real(-100, 100, units.decibels)] = Field(
        default=None, description="The mean Eb/N0 of one burst's message bits, in place of snr_db."
    )
    spread_db: Annotated[float, real(0, 20, units.decibels)] = Field(
        default=0.0, description="The deviation of a level that is new for each attempt."
    )
    k_factor_db: Annotated[float, real(-100, 100, units.decibels)] = Field(
        default=10.0, description="Direct over scattered power, for rice."
    )
    phase: Annotated[str, choice("aligned", "random")] = Field(
        default="aligned", description="One for all bursts, as in the paper, or new for each."
    )
    frequency_offset: Annotated[float, frequency(_either_way)] = Field(
        default=0.0, description="Each attempt has an offset within ± this, such as 200 Hz."
    )

    @property
    def level_key(self) -> str:
        """The key by which the level is given."""
        return next((key for key in self.rivals[0] if getattr(self, key) is not None), "snr_db")
