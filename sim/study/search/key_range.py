"""A numeric key of a scenario within a range, as `--vary` and `--solve` take it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sim.errors import InputError
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import STUDY_KEYS, Point
from sim.scenario.radio import Radio
from sim.scenario.rewriting import changed
from sim.scenario.syntax import units

Ranges = Mapping[str, Any] | Iterable[str]
"""Each key with its two ends, or `KEY=LOW..HIGH`."""
_OF_THE_STUDY = ("seed", "replications", "duration", "warmup", "stop", *STUDY_KEYS)
_WIDE = 20
"""A range whose ends differ by this factor is searched on a logarithmic scale."""


def read_ends(option: str, ranges: Ranges) -> dict[str, tuple[str, str]]:
    if isinstance(ranges, Mapping):
        ranges = [
            f"{key}={'..'.join(map(str, ends)) if isinstance(ends, list | tuple) else ends}"
            for key, ends in ranges.items()
        ]
    found = {}
    for text in [ranges] if isinstance(ranges, str) else ranges:
        key, _, span = text.partition("=")
        key, ends = key.strip().lower(), [end.strip() for end in span.split("..")]
        if not key or len(ends) != 2 or not all(ends) or "..." in span:
            raise InputError(
                f"{option} {text[:80]}: this is not KEY=LOW..HIGH; write one such as "
                "'terminals.backoff=1..40 frames'"
            )
        if key in found:
            raise InputError(f"{option}: {key} is repeated; keep one of the two")
        found[key] = ends[0], ends[1]
    return found


@dataclass(frozen=True)
class KeyRange:
    key: str
    low: float
    high: float
    unit: str
    whole: bool = False

    @classmethod
    def of(cls, option: str, point: Point, key: str, low: str, high: str) -> "KeyRange":
        """Return the range, if the key takes both ends and has an effect on this point."""
        try:
            return cls(key, *_numbers(low, high))._checked(point)
        except ValueError as error:
            cause = str(error).replace("--set ", "at ")
            raise InputError(f"{option} {key}={low}..{high}: {cause}") from None

    @property
    def _is_wide(self) -> bool:
        return 0 < _WIDE * self.low <= self.high

    @property
    def _span(self) -> tuple[float, float]:
        spare = 0.499 * self.whole  # so both ends round from a full-width bin
        return self.low - spare, self.high + spare

    def at(self, share: float) -> float:
        low, high = self._span
        return float(low * (high / low) ** share if self._is_wide else low + share * (high - low))

    def share(self, value: float) -> float:
        """Undo `at`."""
        low, high = self._span
        if self._is_wide:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def rounded(self, value: float, digits: int) -> float:
        """Round a value to so many digits of the range, or of itself in a wide one."""
        size = value if self._is_wide else (self.high - self.low) / 2
        decimals = digits - 1 - math.floor(math.log10(size))
        value = round(value, min(decimals, 0) if self.whole else decimals)
        return min(max(value, self.low), self.high) + 0.0

    def text(self, value: float, digits: int = 12) -> str:
        return f"{self.rounded(value, digits):.12g} {self.unit}".strip()

    def applied(self, point: Point, value: float) -> Point:
        return changed(point, [f"{self.key}={self.text(value)}"])

    def _checked(self, point: Point) -> "KeyRange":
        if self.key.partition(".")[0] in _OF_THE_STUDY:
            raise ValueError("this key shapes the study, and not the link; take another")
        ends = [self.applied(point, end) for end in (self.low, self.high)]
        if fingerprint(ends[0].settings) == fingerprint(ends[1].settings):
            raise ValueError("both ends give the same scenario; take another key")
        name = self.key.rpartition(".")[2]
        for note in ends[0].notes:
            named = any(name in each.split(".")[1:] for each in note.keys)
            if note.code == "idle_key" and named and note in ends[1].notes:
                raise ValueError(note.text)
        if "powers_db" in self.key and not Radio(ends[0].settings).uses_powers:
            raise ValueError("this receiver.model cannot represent power; use sinr or waveform")
        try:
            self.applied(point, self.low + min((self.high - self.low) / 2, 0.5))
        except InputError:
            return replace(self, whole=True)
        return self


def _numbers(low: str, high: str) -> tuple[float, float, str]:
    (start, first), (end, last) = units.quantity(low), units.quantity(high)
    if first and last and first.lower().removesuffix("s") != last.lower().removesuffix("s"):
        try:
            return _numbers(*(f"{units.seconds(each)!r} s" for each in (low, high)))
        except ValueError:
            raise ValueError("the ends have different units; use one") from None
    if start >= end:
        raise ValueError(f"{low} is not under {high}; give the lower end first")
    return float(start), float(end), last or first
