"""A scenario at other loads, as a search needs it."""

import math
from dataclasses import replace

from sim.errors import InputError
from sim.results.batches import TRUSTED_MEMORIES, TRUSTED_PASSES, in_passes
from sim.results.capacity import Targets
from sim.results.sky_notes import blind_spots
from sim.results.types import PointResult
from sim.scenario import geometry, limits, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Point
from sim.scenario.radio import Radio
from sim.scenario.schema import Group, Settings, Stop
from sim.scenario.traffic import Constant, Steady
from sim.scenario.units import Span
from sim.sky.earth import DAY_S
from sim.study import collapse
from sim.study.study import Study
from sim.study.task import Simulate, Surge, Work

_LOSSES_AT_TARGET = 50
"""Each trial is long enough for this many losses at the target rate."""


class Trials:
    """Scales all groups' traffic by one factor: their `count` with an `interval`, else `load`."""

    def __init__(self, point: Point, study: Study, targets: Targets) -> None:
        self.point, self._study, self._max_loss = point, study, targets.loss
        settings = point.settings
        if not EXPERIMENTS[settings.experiment].counts_losses or not all(
            isinstance(g.traffic, Steady) for g in settings.terminals
        ):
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
        settings, factor, groups = self.point.settings, load / self.base, []
        for group in settings.terminals:
            assert isinstance(group.traffic, Steady)
            own, packets = factor, settings.packets_a_frame(group)
            if isinstance(group.traffic, Constant) and packets:
                own = max(round(packets * factor), 1) / packets
            if group.traffic.interval:
                update: dict[str, object] = {"count": max(round(group.count * own), 1)}
            else:
                rate = group.traffic.rate(group.count, settings.slot_s) * own
                update = {"traffic": group.traffic.model_copy(update={"load": rate})}
            groups.append(group.model_copy(update=update))
        scaled = settings.model_copy(update={"terminals": tuple(groups)})
        self._scaled_to[scaled.steady_load] = scaled
        return scaled.steady_load

    def terminals(self, load: float | None) -> int | None:
        """Return the terminals that bring a load, if it is their number that is scaled."""
        groups = self.point.settings.terminals
        counted = any(isinstance(g.traffic, Steady) and g.traffic.interval for g in groups)
        return self._scaled_to[load].terminal_count if load and counted else None

    def run(self, load: float) -> PointResult | None:
        """Return the run at `load`, or None if that is past the simulator's limits."""
        settings = self._scaled_to[load]
        packets, runs = load * settings.frame.slots, settings.replications
        if (
            settings.terminal_count > limits.TERMINALS
            or Radio(settings).excess(packets, packets)
            or any(self._is_refused(settings, group) for group in settings.terminals)
        ):
            return None
        warmup = max(settings.frames(settings.warmup), settling.default_warmup(settings))
        needed = max(_LOSSES_AT_TARGET / self._max_loss / packets, self._trusted_frames(settings))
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

    def _trusted_frames(self, settings: Settings) -> float:
        survey = geometry.survey_of(settings)
        if survey and in_passes(settings):
            return (
                (TRUSTED_PASSES + 1) * survey.days / len(survey.passes) * DAY_S / settings.frame_s
            )
        memory = max(settling.settling_frames(settings, g) for g in settings.terminals) / 2
        if survey and not survey.is_steady:
            memory = max(memory, survey.change_s / settings.frame_s, settling.wait_frames(settings))
        return TRUSTED_MEMORIES * memory

    @staticmethod
    def _is_refused(settings: Settings, group: Group) -> bool:
        crowded = (
            isinstance(group.traffic, Constant) and settings.packets_a_frame(group) > group.count
        )
        return crowded or any(EXPERIMENTS[settings.experiment].group_refusals(settings, group))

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
