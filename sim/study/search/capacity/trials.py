"""The runs of a capacity search."""

import math
from dataclasses import replace

from sim.diagnose.lengths import speaks_in_times
from sim.errors import InputError, LimitError
from sim.measure.results import losses
from sim.measure.results.capacity import Targets
from sim.measure.results.point_record import PointRecord
from sim.scenario import geometry, settling
from sim.scenario.loading import Point
from sim.scenario.schema.settings import Settings, Stop
from sim.scenario.syntax.units import Span
from sim.stats.proportions import ALLOWANCES_IN_VALUE
from sim.study.execution.study import Study
from sim.study.execution.task import Simulate, Surge, Work
from sim.study.search import scaling

CLUSTERS_AT_TARGET = losses.MARGIN * ALLOWANCES_IN_VALUE
"""A trial's frames times the loss target, so that its rare-event allowance is small there."""
_LOSSES_AT_TARGET = 50
"""A trial is also long enough to lose this many packets at the target rate."""
_HOPELESS = 4, 1000
"""A trial ends early once it has lost this multiple of its allowed losses, and this many."""


class Trials:
    def __init__(self, study: Study, targets: Targets) -> None:
        self._study, self._max_loss = study, targets.loss

    def run(self, point: Point) -> PointRecord:
        """Run a point for as long as the target needs. This may raise `LimitError`."""
        settings = point.settings.model_copy(update={"stop": Stop()})
        if any(map(settling.is_transient, settings.terminals)):  # a burst or a file is run whole
            return self._compute(replace(point, settings=settings), Simulate())
        packets = settings.steady_load * settings.cells
        frames = max(settings.frames(settings.duration), self._frames(settings, packets))
        spans = {"duration": frames, "warmup": scaling.warmup_frames(settings)}
        settings = settings.model_copy(update={k: Span(n, "frames") for k, n in spans.items()})
        settings = _in_its_own_terms(settings, point.settings)
        give_up = max(math.ceil(_HOPELESS[0] * frames * packets * self._max_loss), _HOPELESS[1])
        work = Simulate(give_up if scaling.is_scalable(settings) else None)
        return self._compute(replace(point, settings=settings), work)

    def recovers(self, point: Point, surge: int) -> bool:
        return not self._compute(point, Surge(surge)).result.unstable

    def _frames(self, settings: Settings, packets: float) -> int:
        """Return a trial's frames. With passes, shrinking the allowance would take months."""
        needs = [scaling.trusted_frames(settings)]
        loss = self._max_loss / max(group.traffic.cut for group in settings.terminals)  # of packets
        if packets:
            needs.append(_LOSSES_AT_TARGET / loss / packets)
        if not geometry.coverage_of(settings).has_gaps:
            needs.append(CLUSTERS_AT_TARGET / loss)
        return math.ceil(max(needs) / settings.replications)

    def _compute(self, point: Point, work: Work) -> PointRecord:
        (record,) = self._study.compute([self._study.task(point, work)])
        if error := record.result.error:
            failure = self._study.failures[-1]
            if failure.past_limit:
                raise LimitError(error)
            raise (InputError if failure.bad_input else RuntimeError)(error)
        return record


def _in_its_own_terms(trial: Settings, own: Settings) -> Settings:
    """Give the trial's duration in the scenario's unit, so that its notes advise in that unit."""
    if not speaks_in_times(own):
        return trial
    duration = Span(trial.frames(trial.duration) * trial.frame_s, "s")
    return trial.model_copy(update={"duration": duration})
