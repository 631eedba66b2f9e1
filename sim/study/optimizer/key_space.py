"""Numeric keys of a scenario, each within a range."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy

from phy.arrays import Floats
from sim.errors import InputError
from sim.scenario import units
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import STUDY_KEYS, Point
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.study.optimizer.space import Space

_STEPS = 6
"""From one end of a range to the other."""
_NOT_TUNED = ("seed", "replications", "duration", "warmup", "stop", *STUDY_KEYS)


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    unit: str
    whole: bool = False

    @property
    def is_wide(self) -> bool:
        """Whether it is searched by factors."""
        return 0 < 20 * self.low <= self.high

    def at(self, share: float) -> float:
        spare = 0.499 * self.whole  # each whole number gets its fair part
        low, high = self.low - spare, self.high + spare
        return float(low * (high / low) ** share if self.is_wide else low + share * (high - low))

    def text(self, value: float, digits: int) -> str:
        """Write a value to so many digits of the range, or of itself in a wide one."""
        size = value if self.is_wide else (self.high - self.low) / 2
        decimals = digits - 1 - math.floor(math.log10(size))
        value = round(value, min(decimals, 0) if self.whole else decimals)
        return f"{min(max(value, self.low), self.high) + 0.0:.12g} {self.unit}".strip()


def _read_range(low: str, high: str) -> _Range:
    (start, first), (end, last) = units.quantity(low), units.quantity(high)
    if first and last and first.lower().removesuffix("s") != last.lower().removesuffix("s"):
        try:
            return _read_range(*(f"{units.seconds(each)!r} s" for each in (low, high)))
        except ValueError:
            raise ValueError("the ends have different units; use one") from None
    if start >= end:
        raise ValueError(f"{low} is not under {high}; give the lower end first")
    return _Range(float(start), float(end), last or first)


class KeySpace(Space):
    def __init__(self, point: Point, ends: Mapping[str, tuple[str, str]]) -> None:
        super().__init__(point)
        self._ranges: dict[str, _Range] = {}
        for key, (low, high) in ends.items():
            try:
                self._ranges[key] = self._checked(key, _read_range(low, high))
            except ValueError as error:
                cause = str(error).replace("--set ", "at ")
                raise InputError(f"--vary {key}={low}..{high}: {cause}") from None
        self.dimensions = len(ends)
        self.bounds = np.tile([0.0, _STEPS], (len(ends), 1))

    def _checked(self, key: str, own: _Range) -> _Range:
        if key.partition(".")[0] in _NOT_TUNED:
            raise ValueError("this key shapes the study, and not the link; vary another")
        ends = [self.changed({key: own.text(end, 12)}) for end in (own.low, own.high)]
        if fingerprint(ends[0].settings) == fingerprint(ends[1].settings):
            raise ValueError("both ends give the same scenario; vary another key")
        name = key.rpartition(".")[2]
        idle = [note for note in ends[0].notes if note in ends[1].notes and f".{name} " in note]
        if idle:
            raise ValueError(idle[0])
        if "powers_db" in key and not Radio(ends[0].settings).kind.hears_powers():
            raise ValueError("this receiver.model cannot represent power; use sinr or waveform")
        between = own.text(own.low + min((own.high - own.low) / 2, 0.5), 12)
        return replace(own, whole=not self.candidate({key: between}).settings)

    @property
    def sets_load(self) -> bool:
        return any(key.endswith(("traffic.load", "traffic.interval")) for key in self._ranges)

    def starts(self) -> list[Floats]:
        if self.dimensions == 1:
            return list(np.linspace(0, _STEPS, 9)[:, None])
        return list(_STEPS * scipy.stats.qmc.Halton(self.dimensions, rng=0).random(16))

    def keys(self, place: Floats, digits: int = 5) -> dict[str, str]:
        return {
            key: own.text(own.at(at / _STEPS), digits)
            for (key, own), at in zip(self._ranges.items(), place.clip(0, _STEPS), strict=True)
        }

    def finalists(self, place: Floats) -> Iterator[dict[str, str]]:
        """Rounding can cross a limit, so each key is also tried a little to either side."""
        yield from (self.keys(place, digits) for digits in (1, 2))
        for step, sign in itertools.product(np.eye(self.dimensions), (-1, 1)):
            yield self.keys(place + 0.25 * sign * step, 2)

    def own_keys(self) -> dict[str, str]:
        return {key: _typed(self.point.settings, key) for key in self._ranges}

    def remarks(self, keys: dict[str, str]) -> Iterator[str]:
        for key, own in self._ranges.items():
            if keys[key] in (own.text(own.high, 12), own.text(own.low or own.high, 12)):
                yield f"The best {key} is at an end of its range: a wider one may do better."


def _typed(settings: Settings, key: str) -> str:
    """Return the value at a dotted key, or those of all the groups that it reaches."""
    found: list[object] = [settings.as_typed()]
    for part in key.split("."):
        if found and isinstance(groups := found[0], list):
            picked = [g for at, g in enumerate(groups) if part in (str(at), g["name"].lower())]
            found = picked or groups
            if picked:
                continue
        found = [
            value
            for each in found
            if isinstance(each, dict)
            for name, value in each.items()
            if str(name).lower() == part
        ]
    return " and ".join(dict.fromkeys(map(str, found))) or "its default"
