"""The quantities of a link budget and an orbit, as engineers write them."""

import math
from decimal import Decimal

from sim.errors import quoted
from sim.quantities import decibels, quantity, scaled
from sim.sky.earth import GEO_ALTITUDE_KM

_WATTS = {"w": 1, "watt": 1, "watts": 1, "mw": 1e-3, "kw": 1e3}
_KILOMETRES = {"km": Decimal(1), "m": Decimal("0.001")}


def dbw(text: str) -> float:
    """Read a power. A bare number could be in dBm or in dBW."""
    value, unit = quantity(text)
    if unit.lower() in _WATTS and unit != "MW":
        if value <= 0:
            raise ValueError(f"{quoted(text)} is no power; write more than 0 W, or dBm or dBW")
        return 10 * math.log10(float(value) * _WATTS[unit.lower()])
    if unit.lower() not in ("dbm", "dbw"):
        raise ValueError(
            f"{quoted(text)} could be in dBm or dBW, which are 30 dB apart; "
            "write a power such as 23 dBm, -7 dBW or 0.2 W"
        )
    return float(value - 30 * (unit.lower() == "dbm"))


def db_per_kelvin(text: str) -> float:
    names = dict.fromkeys(("", "db", "db/k", "dbk", "dbi/k", "db/°k", "db / k"), Decimal(1))
    return float(scaled(text, names, "write it as 1.1 dB/K")) + 0.0


def loss_db(text: str) -> float:
    if (value := decibels(text)) < 0:
        raise ValueError(f"{quoted(text)} would be a gain; a loss is subtracted, so drop the sign")
    return value


def kilometres(text: str) -> float:
    """Read a length. Only zero may go without a unit."""
    if quantity(text) == (Decimal(0), ""):
        return 0.0
    return float(scaled(text, _KILOMETRES, "write a length such as 600 km"))


def altitude_km(text: str) -> float:
    return GEO_ALTITUDE_KM if text.strip().lower() == "geo" else kilometres(text)
