"""A point's link budget, worked out for the ranges that its terminals meet."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sim.measure.results.point_record import PointRecord
from sim.measure.types import BudgetCase
from sim.scenario import geometry
from sim.scenario.schema.ranges import least_range_km
from sim.scenario.schema.settings import Group, Settings
from sim.sky.budget import Budget
from sim.sky.earth import LIGHT_KM_S
from sim.sky.sky import LookAngles
from sim.stats.estimate import Estimate


def with_budget(settings: Settings, record: PointRecord) -> PointRecord:
    result = record.result
    if result.error or not (budget := settings.budget):
        return record
    groups: dict[BudgetCase, list[str]] = {}
    for at, group in enumerate(settings.terminals):
        for case in dict.fromkeys(_cases(settings, budget, group, at)):
            groups.setdefault(case, []).append(group.name)
    cases = tuple(replace(case, groups=tuple(names)) for case, names in groups.items())
    level = {"esn0_db": Estimate(*[cases[0].esn0_db] * 3)} if cases and result.metrics else {}
    metrics = result.metrics | {k: v for k, v in level.items() if k not in result.metrics}
    return replace(record, result=replace(result, metrics=metrics, budget=cases))


def _cases(settings: Settings, budget: Budget, group: Group, at: int) -> Iterator[BudgetCase]:
    """Yield the budget of a frozen geometry, or else at the farthest and the nearest range."""
    orbit = settings.link.orbit
    frozen = LookAngles(orbit.elevation or 0, least_range_km(orbit) or 0, 0)
    extremes = geometry.coverage_of(settings).groups[at].extremes if orbit.moves else (frozen,)
    own = budget if group.eirp is None else budget._replace(eirp_dbw=group.eirp)
    for elevation_deg, range_km, _ in extremes[:2]:
        gain_db = settings.path_gain.antenna_db(elevation_deg)
        esn0_db = own.esn0_db(range_km) + group.snr_offset_db + gain_db
        yield BudgetCase(
            groups=(),
            frequency_hz=own.frequency_hz,
            elevation_deg=round(elevation_deg, 2),
            range_km=range_km,
            eirp_dbw=own.eirp_dbw,
            free_space_db=own.free_space_db(range_km),
            losses_db=own.losses_db,
            offset_db=group.snr_offset_db,
            g_over_t_db=own.g_over_t_db,
            cn0_dbhz=own.cn0_dbhz(range_km) + group.snr_offset_db + gain_db,
            symbol_rate_dbhz=10 * math.log10(own.symbol_rate),
            esn0_db=esn0_db,
            ebn0_db=esn0_db - 10 * math.log10(settings.rate),
            propagation_s=range_km / LIGHT_KM_S + settings.link.direct_feeder_s,
            doppler_hz=abs(extremes[-1].rate_km_s) / LIGHT_KM_S * own.frequency_hz
            if orbit.moves
            else None,
            gain_db=gain_db,
        )
