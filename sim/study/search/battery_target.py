"""The option `--min-battery`, which both searches take."""

from sim.errors import InputError
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.schema.settings import Settings
from sim.scenario.syntax import sheet_units, units


def read(life: object) -> float | None:
    """Return years. From Python, a number is in years."""
    if life is None:
        return None
    text = life if isinstance(life, str) else f"{life} years"
    return units.option("--min-battery", text, sheet_units.years, 1e6)


def check(settings: Settings, years: float | None) -> None:
    if years and not (settings.has_batteries and EXPERIMENTS[settings.experiment].has_time):
        raise InputError("--min-battery needs batteries; add terminals.battery to a network")
