"""The largest load that meets a loss target and a delay target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from sim.results.types import Estimate, PointResult
from sim.scenario import limits
from sim.scenario.consistency import frame_excess
from sim.scenario.errors import InputError
from sim.scenario.loading import Point
from sim.scenario.schema import Settings, Stop
from sim.scenario.traffic import Steady
from sim.scenario.units import Span
from sim.study.study import Study

_LEAST_PACKETS_A_FRAME = 0.05
"""Below this, the search goes on only while the loss still falls with the load."""
_LOSSES_AT_TARGET = 50
"""Each trial is long enough for this many losses at the target rate."""
_RESOLUTION = 0.01


@dataclass(frozen=True)
class Capacity:
    """`load.value` is None if no load meets the targets."""

    load: Estimate
    terminals: Estimate
    """Where the traffic gives an `interval`."""
    limited_by: str
    """`loss`, `delay`, `stability` or `limit`: what fails just above, or at the lightest load."""
    result: PointResult | None
    """The run at that load, or at the lightest if none meets the targets."""


class CapacitySearch:
    """Scales all groups' traffic by one factor: their `count` with an `interval`, else `load`.

    Loss and delay are taken to rise with the load. The interval runs from the largest load whose
    own 95 % intervals are within the targets, to the smallest whose intervals are beyond one.
    """

    def __init__(
        self, point: Point, study: Study, max_loss: float, max_delay_s: float | None
    ) -> None:
        self._point, self._study = point, study
        self._targets = {"failure_rate": max_loss} | (
            {"delay_p99": max_delay_s} if max_delay_s else {}
        )
        self._trials: dict[float, PointResult | None] = {}
        settings = point.settings
        if settings.experiment != "network" or not all(
            isinstance(g.traffic, Steady) for g in settings.terminals
        ):
            raise InputError(
                "capacity scales steady traffic; use a network with poisson or periodic traffic"
            )
        self._base = _load(settings)
        if not self._base:
            raise InputError(
                "capacity scales the scenario's traffic, which is none; give a load above 0"
            )
        self._by_count = any(
            isinstance(g.traffic, Steady) and g.traffic.interval for g in settings.terminals
        )
        self._lightest = min(self._base, _LEAST_PACKETS_A_FRAME / settings.frame.slots)

    def run(self) -> Capacity:
        settings = self._point.settings
        if self._targets.get("delay_p99", math.inf) <= settings.least_delay_s:
            return Capacity(Estimate(), Estimate(), "delay", None)
        best, above = self._boundary(lambda estimate: estimate.value)
        limited_by = self._fault(above, lambda estimate: estimate.value) or "limit"
        if best is None:
            return Capacity(Estimate(), Estimate(), limited_by, self._trial(above))
        low, _ = self._boundary(lambda estimate: estimate.high)
        _, high = self._boundary(lambda estimate: estimate.low or 0.0)
        ends = best, low and min(low, best), None if self._trial(high) is None else max(high, above)
        scaled = [self._scaled(load) if load else None for load in ends]
        counts = (each.terminal_count if each else None for each in scaled)
        return Capacity(
            Estimate(*(_load(each) if each else None for each in scaled)),
            Estimate(*counts) if self._by_count else Estimate(),
            limited_by,
            self._trial(best),
        )

    def _boundary(self, side: Callable[[Estimate], float | None]) -> tuple[float | None, float]:
        """Return the largest load that passes when judged by `side`, and the next that fails."""
        good, bad = None, math.inf
        load = self._base
        while good is None or bad > good * (1 + _RESOLUTION):
            if self._fault(load, side):
                bad = load
            else:
                good = load
            if good is None and bad <= self._lightest and not self._lighter_helps(bad):
                break
            load = bad / 2 if good is None else min((good + bad) / 2, 2 * good)
        return good, bad

    def _lighter_helps(self, load: float) -> bool:
        """Return whether the loss is too high at `load`, but clearly lower than at twice that."""
        here, above = (
            (result.metrics["failure_rate"].value or 0) if result else 0
            for result in (self._trial(load), self._trial(2 * load))
        )
        return self._targets["failure_rate"] < here < 0.75 * above

    def _fault(self, load: float, side: Callable[[Estimate], float | None]) -> str | None:
        result = self._trial(load)
        if result is None:
            return "limit"
        if result.unstable:
            return "stability"
        for metric, target in self._targets.items():
            figure = side(result.metrics[metric])
            if figure is None or figure > target:
                return "delay" if metric == "delay_p99" else "loss"
        return None

    def _trial(self, load: float) -> PointResult | None:
        """Return the run at about `load`, or None if that is past the simulator's limits."""
        settings = self._scaled(load)
        load = _load(settings)
        if load not in self._trials:
            packets = load * settings.frame.slots
            if (
                settings.terminal_count > limits.TERMINALS
                or packets > limits.PACKETS_A_FRAME
                or frame_excess(settings, packets, packets)
            ):
                return None
            needed = math.ceil(_LOSSES_AT_TARGET / self._targets["failure_rate"] / packets)
            warmup = max(settings.frames(settings.warmup), 3 * settings.retry_frames)
            frames = max(settings.frames(settings.duration), needed, 10 * settings.retry_frames)
            # Far above the target, a fraction of the packets is enough to tell.
            enough = max(math.ceil(4 * frames * packets * self._targets["failure_rate"]), 1000)
            update = {
                "duration": Span(frames, "frames"),
                "warmup": Span(warmup, "frames"),
                "stop": Stop().model_copy(update={"lost_packets": enough}),
            }
            point = Point(
                self._point.parameters | {"load": float(f"{load:.4g}")},
                settings.model_copy(update=update),
            )
            (result,) = self._study.compute([point])
            if result.error:
                raise (InputError if self._study.failures[-1].bad_input else RuntimeError)(
                    result.error
                )
            self._trials[load] = replace(result, notes=(), parameters=self._point.parameters)
        return self._trials[load]

    def _scaled(self, load: float) -> Settings:
        settings, factor, groups = self._point.settings, load / self._base, []
        for group in settings.terminals:
            assert isinstance(group.traffic, Steady)
            if group.traffic.interval:
                groups.append(
                    group.model_copy(update={"count": max(round(group.count * factor), 1)})
                )
            else:
                rate = group.traffic.rate(group.count, settings.slot_s) * factor
                traffic = group.traffic.model_copy(update={"load": rate})
                groups.append(group.model_copy(update={"traffic": traffic}))
        return settings.model_copy(update={"terminals": tuple(groups)})


def _load(settings: Settings) -> float:
    return sum(
        group.traffic.rate(group.count, settings.slot_s)
        for group in settings.terminals
        if isinstance(group.traffic, Steady)
    )
