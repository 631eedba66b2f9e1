"""The runs of a capacity search."""

import math
from dataclasses import replace

from sim.errors import InputError
from sim.results.capacity import Targets
from sim.results.sky_notes import blind_spots
from sim.results.types import PointResult
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Point
from sim.scenario.schema import Settings, Stop
from sim.scenario.units import Span
from sim.study import collapse, scaling
from sim.study.study import Study
from sim.study.task import Simulate, Surge, Work

_LOSSES_AT_TARGET = 50
"""Each trial is long enough for this many losses at the target rate."""


class Trials:
    """Runs a point at other loads."""

    def __init__(self, point: Point, study: Study, targets: Targets) -> None:
        self.point, self._study, self._max_loss = point, study, targets.loss
        settings = point.settings
        if not EXPERIMENTS[settings.experiment].counts_losses or not scaling.is_scalable(settings):
            raise InputError(
                "capacity scales steady traffic; use a network or frames with poisson, periodic "
                "or constant traffic"
            )
        if targets.delay_s and not EXPERIMENTS[settings.experiment].has_time:
            raise InputError("--max-delay needs time, and frames have none; use experiment network")
        self.base = settings.steady_load
        if not self.base:
            raise InputError(
                "capacity scales the scenario's traffic, which is none; give a load above 0"
            )
        if blind := next(blind_spots(settings), None):
            raise InputError(f"no load can meet a target. {blind}")
        self._scaled_to = {self.base: settings}

    def nearest(self, load: float) -> float:
        """Return the load nearest to `load` that whole terminals give. Other methods take these."""
        settings = scaling.scaled(self.point.settings, load)
        self._scaled_to[settings.steady_load] = settings
        return settings.steady_load

    def terminals(self, load: float | None) -> int | None:
        """Return the terminals that bring a load, if it is their number that is scaled."""
        return scaling.counted_terminals(self._scaled_to[load]) if load else None

    def run(self, load: float) -> PointResult | None:
        """Return the run at `load`, or None if that is past the simulator's limits."""
        settings = self._scaled_to[load]
        packets, runs = load * settings.frame.slots, settings.replications
        if scaling.is_past_limits(settings):
            return None
        warmup = scaling.warmup_frames(settings)
        needed = max(_LOSSES_AT_TARGET / self._max_loss / packets, scaling.trusted_frames(settings))
        frames = max(settings.frames(settings.duration), math.ceil(needed / runs))
        update = {
            "duration": Span(frames, "frames"),
            "warmup": Span(warmup, "frames"),
            "stop": Stop(),
        }
        # Far above the target, a fraction of the packets is enough to tell.
        give_up = max(math.ceil(4 * frames * packets * self._max_loss), 1000)
        try:
            return self._compute(load, settings.model_copy(update=update), Simulate(give_up))
        except InputError as error:
            if load > self.base and collapse.is_past_a_limit(error):  # in the rush of a pass, say
                return None
            raise

    def can_jam(self, load: float) -> bool:
        return collapse.can_jam(self._scaled_to[load])

    def recovers(self, load: float, surge: int) -> bool:
        return not self._compute(load, self._scaled_to[load], Surge(surge)).unstable

    def _compute(self, load: float, settings: Settings, work: Work) -> PointResult:
        parameters = self.point.parameters | {"load": float(f"{load:.4g}")}
        task = self._study.task(replace(self.point, parameters=parameters, settings=settings), work)
        (finding,) = self._study.compute([task])
        if error := finding.result.error:
            raise (InputError if self._study.failures[-1].bad_input else RuntimeError)(error)
        return finding.result
