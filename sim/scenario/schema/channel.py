"""The keys of the channel."""

import math
import re
from typing import Annotated, ClassVar

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from phy.channel import FADINGS
from sim.errors import quoted
from sim.scenario.syntax import units
from sim.scenario.syntax.section import OptionalSection, Section, choice, frequency, real
from sim.scenario.syntax.tree import Node
from sim.sky.terrain import TERRAINS


def _either_way(text: str) -> float:
    return units.hertz(re.sub(r"^\s*(±|\+/?-)\s*", "", text))


def _lasting(node: Node) -> float:
    if (text := node.text().strip().lower()) in ("forever", "for ever", "inf", ".inf"):
        return math.inf
    if text.isalpha() or not 0 < (time_s := units.seconds(text)) <= 1e9:
        raise ValueError(
            f"{quoted(text)} is no correlation time; write one such as 30 s, or forever"
        )
    return time_s


class Shadowing(OptionalSection):
    hints: ClassVar = {"sigma": "write sigma_db"} | dict.fromkeys(
        ("time", "correlationtime", "duration", "tau"), "write lasts"
    )
    sigma_db: Annotated[float | None, real(0, 20, units.decibels)] = Field(
        default=None, description="The deviation of each terminal's slow level."
    )
    lasts: Annotated[
        float | None,
        PlainValidator(_lasting),
        PlainSerializer(lambda time_s: "forever" if time_s == math.inf else f"{time_s!r} s"),
        WithJsonSchema({"type": ["string", "null"]}),
    ] = Field(default=None, description="Its correlation falls to 1/e in this time. Or forever.")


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
    shadowing: Shadowing = Field(default_factory=Shadowing)
    terrain: Annotated[str | None, choice(*TERRAINS)] = Field(
        default=None, description="3GPP's line of sight, shadowing and clutter, by elevation."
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
    def has_shadows(self) -> bool:
        return bool(self.shadowing.sigma_db or self.terrain)

    @property
    def level_key(self) -> str:
        """The key by which the level is given."""
        return next((key for key in self.rivals[0] if getattr(self, key) is not None), "snr_db")
