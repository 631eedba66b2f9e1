"""Degree distributions, and each degree's power, within a mean energy."""

import itertools
import json
import math
from collections.abc import Iterator

import numpy as np
import scipy

from mac.degrees import polynomial
from mac.design import best_degrees
from mac.policy import MOST_POWER_DB
from phy.arrays import Floats
from sim.errors import InputError
from sim.notes import Note, info
from sim.scenario.loading import Point
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Group
from sim.study.search.optimizer.space import Space

KEY = "terminals.policy"
_ALL_UP_TO = 8
"""Above this only some degrees are tried, each a quarter more than the last."""
_SHARE, _SLOPE_DB, _POWER_DB = 0.1, 1.5, 0.7
"""The scale of a search coordinate: for a share, dB per ln(degree), and one degree's dB."""
_ABSENT = -0.7
"""The starting weight of an unused degree: under 0, but within a step of coming into use."""
_USUAL_LOSS = 0.02
"""The loss that the starts from density evolution are designed for, if the user gives none."""


def energy_of(group: Group, slots: int) -> float:
    """Return the mean energy of an attempt with a built-in policy, in nominal replicas."""
    shares = {n: share for n, share in group.replica_shares(slots).items() if n}
    powers = group.replica_powers(slots)
    spent = sum(share * _linear(powers.get(n, [0.0] * n)).sum() for n, share in shares.items())
    return float(spent / sum(shares.values())) if shares else 1.0


def _linear(powers_db: object) -> Floats:
    levels: Floats = 10 ** (np.asarray(powers_db, np.float64) / 10)
    return levels


class DegreeSpace(Space):
    """A search vector has a weight for each degree. Negative weights count as 0.

    With powers, it goes on with a slope of power against ln(degree), and each degree's offset from
    that line. Only differences of power matter, as all are scaled to spend the whole energy.
    """

    def __init__(
        self, point: Point, most: int, energy: float | None, powers: bool, loss: float | None
    ) -> None:
        super().__init__(point)
        ladder = (round(most / 1.25**step) for step in range(12))
        own = {*range(1, min(most, _ALL_UP_TO) + 1), *(d for d in ladder if d > _ALL_UP_TO)}
        self._degrees, self._powers, self._loss = np.array(sorted(own)), powers, loss
        self._energy, self._most = energy or math.inf, most
        self.dimensions = 2 * len(own) + 1 if powers else len(own)
        policy = point.settings.terminals[0].policy
        kept = None if powers or policy.plugin else policy.create()
        self._kept_db = {d: kept.powers(d) if kept else (0.0,) * d for d in sorted(own)}
        """Without a search of powers, the scenario's own stay."""
        self._costs = np.array([_linear(each).sum() for each in self._kept_db.values()])
        if not powers and self._costs.min() > self._energy:
            raise InputError(
                f"--max-energy: no packet takes less than {self._costs.min():.3g} at these powers; "
                "raise it, or add --powers"
            )

    def starts(self) -> list[Floats]:
        most, slots = self._most, self.point.settings.frame.slots
        mixes = [{d: 1.0} for d in (1, 2, 3, 4, 6) if d <= most]
        pairs = itertools.product((2, 3) if most > 3 else (1, 2), (0.15, 0.3))
        mixes += [{low: 1 - share, most: share} for low, share in pairs if low < most]
        mixes += self._by_evolution()
        if not (group := self.point.settings.terminals[0]).policy.plugin:
            mixes.append(group.replica_shares(slots))
        vectors: list[Floats] = []
        for mix in mixes:
            weights = np.array([mix.get(d, 0) / _SHARE or _ABSENT for d in self._degrees.tolist()])
            slopes = (0, 2.5) if len(mix) > 1 else (0,)
            own = [np.r_[weights, slope, 0 * weights] for slope in slopes]
            vectors += own if self._powers else [weights]
        return list({repr(self.keys(vector)): vector for vector in vectors}.values())

    def _by_evolution(self) -> Iterator[dict[int, float]]:
        """Yield the best distributions by density evolution, for least degrees from 1 to 4.

        Low degrees are best in an infinite frame, but leave an error floor in a finite one.
        """
        radio = Radio(self.point.settings)
        if not (evolution := radio.kind.evolution(radio.setup)):
            return
        costs = dict(zip(self._degrees.tolist(), self._costs.tolist(), strict=True))
        budget = max(costs.values()) if self._powers else min(self._energy, max(costs.values()))
        for least in range(1, min(self._most, 4) + 1):
            own = {degree: cost for degree, cost in costs.items() if degree >= least}
            if mix := best_degrees(evolution, own, budget, self._loss or _USUAL_LOSS):
                yield mix

    def keys(self, vector: Floats) -> dict[str, str]:
        shares = self._within_energy(self._shares(vector)).round(6)
        return self._keys(shares, self._powers_db(vector, shares).round(3))

    def finalists(self, vector: Floats) -> Iterator[dict[str, str]]:
        """Yield rounded policies of one to five degrees, rare degrees merged into the nearest."""
        shares, logs = self._within_energy(self._shares(vector)), np.log(self._degrees)
        for count in range(1, min(int(np.count_nonzero(shares)), 5) + 1):
            for kept in self._supports(shares, count):
                nearest = kept[np.abs(logs[:, None] - logs[kept]).argmin(axis=1)]
                merged = np.asarray(np.bincount(nearest, shares, shares.size), np.float64)
                rounded = self._rounded(self._within_energy(merged))
                yield self._keys(
                    rounded, self._rounded_db(self._powers_db(vector, rounded), rounded)
                )

    def _supports(self, shares: Floats, count: int) -> list[np.ndarray]:
        """Return two choices of `count` degrees: by most packets, and by most replicas."""
        return [np.argsort(-each)[:count] for each in (shares, shares * self._degrees)]

    def _shares(self, vector: Floats) -> Floats:
        weights = vector[: self._degrees.size]
        shares: Floats = weights.clip(0) if weights.max() > 0 else 1.0 * (weights == weights.max())
        return shares / float(shares.sum())

    def _within_energy(self, shares: Floats) -> Floats:
        """Tilt the shares exponentially towards cheap degrees, just enough to meet the energy."""
        over = self._costs - self._energy
        if self._powers or self._energy == math.inf or shares @ over <= 1e-12:
            return shares
        cheapest: Floats = np.eye(shares.size)[np.where(over <= 0, over, -np.inf).argmax()]
        if not shares[over < 0].any():
            if not (spare := -(cheapest @ over)):
                return cheapest
            shares = shares + cheapest * (shares @ over) / spare
            return np.asarray(shares / shares.sum())

        def tilted(by: float) -> Floats:
            logs = np.where(shares > 0, np.log(shares.clip(1e-300)) - by * over, -np.inf)
            return np.asarray(scipy.special.softmax(logs))

        return tilted(scipy.optimize.brentq(lambda by: tilted(by) @ over, 0, 1e9, maxiter=500))

    def _rounded(self, shares: Floats) -> Floats:
        hundredths = np.floor(100 * shares + 1e-9)
        hundredths[np.argsort(hundredths - 100 * shares)[: round(100 - hundredths.sum())]] += 1
        costs = self._costs
        while not self._powers and hundredths @ costs > 100 * self._energy + 1e-9:
            dearest = np.where(hundredths > 0, costs, -np.inf).argmax()
            cheapest = np.where(hundredths > 0, costs, np.inf).argmin()
            hundredths[dearest] -= 1
            hundredths[costs.argmin() if costs[cheapest] == costs[dearest] else cheapest] += 1
        rounded: Floats = hundredths / 100
        return rounded

    def _powers_db(self, vector: Floats, shares: Floats) -> Floats:
        if not self._powers:
            return np.zeros(0)
        slope, own = vector[shares.size], vector[shares.size + 1 :]
        powers_db = (_SLOPE_DB * slope * np.log(self._degrees) + _POWER_DB * own).clip(-25, 25)
        powers_db += 10 * math.log10(self._energy / (shares * self._degrees @ _linear(powers_db)))
        return np.asarray(powers_db).clip(-MOST_POWER_DB, MOST_POWER_DB)

    def _rounded_db(self, powers_db: Floats, shares: Floats) -> Floats:
        """Round down, and then up where the energy still allows."""
        tenths = np.floor(10 * powers_db + 1e-9)
        for at in np.argsort(tenths - 10 * powers_db):
            tenths[at] += 1
            tenths[at] -= shares * self._degrees @ _linear(tenths / 10) > self._energy + 1e-12
        rounded: Floats = tenths / 10 + 0.0
        return rounded

    def _keys(self, shares: Floats, powers_db: Floats) -> dict[str, str]:
        mix = {d: s for d, s in zip(self._degrees.tolist(), shares.tolist(), strict=True) if s}
        found = dict(zip(self._degrees.tolist(), powers_db.tolist(), strict=False))
        found = found or {d: p if len(set(p)) > 1 else p[0] for d, p in self._kept_db.items()}
        policy = _policy(mix, {d: json.dumps(found[d]) for d in mix if found[d]})
        if self.point.settings.terminals[0].first_at_once:
            policy = f"{policy[:-1]}, first_at_once: true}}"
        return {KEY: policy}

    def own_keys(self) -> dict[str, str]:
        texts = []
        for group in self.point.settings.terminals:
            typed = group.policy.as_typed()
            if isinstance(typed, dict):
                if not group.policy.plugin and not group.first_at_once:
                    typed.pop("first_at_once", None)
                typed = "{" + ", ".join(f"{key}: {value}" for key, value in typed.items()) + "}"
            if group.policy.plugin:
                typed = typed.replace(group.policy.name, group.policy.plugin.name)
            texts.append(typed)
        return {KEY: " and ".join(dict.fromkeys(texts))}

    def own_misses(self) -> list[str]:
        slots, groups = self.point.settings.frame.slots, self.point.settings.terminals
        built_in = [group for group in groups if not group.policy.plugin]
        misses = {
            "--max-replicas": any(max(g.replica_shares(slots)) > self._most for g in built_in),
            "--max-energy": any(energy_of(g, slots) > self._energy * (1 + 1e-9) for g in built_in),
        }
        return [flag for flag, missed in misses.items() if missed]

    def remarks(self, keys: dict[str, str]) -> Iterator[Note]:
        if len(self.point.settings.terminals) > 1:
            yield info("one_policy", "All groups were given one policy: --vary tunes one group's.")


def _policy(mix: dict[int, float], powers_db: dict[int, str]) -> str:
    if len(mix) == 1:
        ((degree, _),) = mix.items()
        return f"{{name: fixed, replicas: {degree}, powers_db: {powers_db.get(degree, 'null')}}}"
    powers = ", ".join(f"{degree}: {each}" for degree, each in powers_db.items())
    powers = f"{{{powers}}}" if powers else "null"
    return f"{{name: irsa, degrees: {polynomial(mix)}, powers_db: {powers}}}"
