"""What the runs of dependent frames share: their seeds, their stop rule and their verdicts."""

from collections.abc import Callable
from dataclasses import replace

from phy.arrays import Floats
from sim.diagnose import stability
from sim.measure.measurement import Measurement
from sim.measure.meter import Meter
from sim.measure.plan import meter_plan
from sim.measure.results.sample import Sample
from sim.measure.results.sampling import sample_of
from sim.scenario.schema.settings import Settings
from sim.streams import derived_seed
from sim.study.experiments import collapse
from sim.study.experiments.run import Run
from sim.study.experiments.stopping import Interim, StopRule, ending_of


def seeded(settings: Settings, run: Run) -> Settings:
    """Return the settings of one of a point's replications."""
    if not run.number:
        return settings
    return settings.model_copy(
        update={"seed": derived_seed(settings.seed, "replication", run.number)}
    )


class Course:
    """One run's meter, and the rule that ends it."""

    def __init__(
        self, settings: Settings, run: Run, meter: type[Meter], table_effects: Callable[[], Floats]
    ) -> None:
        self._settings, self._run, self._table_effects = settings, run, table_effects
        self._plan = meter_plan(settings, may_give_up=bool(run.give_up))
        self.meter = meter(self._plan)
        interim = Interim(self._mini_batches, self._sample)
        self.rule = StopRule(
            ending_of(settings, run.give_up), self._plan.batches, self.meter, interim
        )

    def finish(self, stopped_by: str) -> Measurement:
        settings, run = self._settings, self._run
        surge = run.surges and not run.number and not run.give_up  # one serves all replications
        counted = collapse.judged(settings, self._mini_batches(), surge=surge)
        batched = self._plan.batches.batched(counted, settings.replications)
        return replace(batched, stopped_by=stopped_by)

    def _mini_batches(self) -> Measurement:
        counted = replace(self.meter.mini_batches(), table=self._table_effects())
        return stability.judged(self._settings, counted)

    def _sample(self, counted: Measurement) -> Sample:
        return sample_of(self._plan, self._plan.batches.batched(counted, 1))
