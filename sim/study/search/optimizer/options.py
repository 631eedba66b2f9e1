"""What a user has asked of a search, checked against the scenario."""

from dataclasses import dataclass

from sim.diagnose.sky_notes import blind_spots
from sim.errors import InputError
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.loading import Point
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import OF_MESSAGES, TIME_METRICS
from sim.scenario.syntax import units
from sim.scenario.syntax.section import one_of
from sim.study.search import battery_target, scaling
from sim.study.search.key_range import Ranges, read_ends
from sim.study.search.optimizer.degree_space import DegreeSpace, energy_of
from sim.study.search.optimizer.goal import LOAD, MINIMIZED, THROUGHPUT, Goal
from sim.study.search.optimizer.key_space import KeySpace
from sim.study.search.optimizer.space import Space

_USUAL_REPLICAS, _MOST_KEYS = 8, 20
_QUICK_S, _SLOW_S = 90, 900


@dataclass(frozen=True)
class SearchOptions:
    loss: float | None
    delay_s: float | None
    replicas: int | None
    energy: float | None
    powers: bool
    vary: dict[str, tuple[str, str]]
    minimize: str | None
    battery_years: float | None = None

    @classmethod
    def read(
        cls,
        max_loss: object,
        max_delay: object,
        max_replicas: object,
        max_energy: object,
        powers: bool,
        vary: Ranges,
        minimize: str | None,
        min_battery: object = None,
    ) -> "SearchOptions":
        try:
            names = {name: name for name in MINIMIZED}
            names |= {OF_MESSAGES[name]: name for name in MINIMIZED if name in OF_MESSAGES}
            minimize = minimize and names[one_of(names, minimize)]
        except ValueError as error:
            raise InputError(f"--minimize: {error}") from None
        options = cls(
            None if max_loss is None else units.option("--max-loss", max_loss, units.number, 1),
            None
            if max_delay is None
            else units.option("--max-delay", max_delay, units.seconds, 1e9),
            None
            if max_replicas is None
            else units.option("--max-replicas", max_replicas, units.count, 1e3),
            None
            if max_energy is None
            else units.option("--max-energy", max_energy, units.number, 1e6),
            bool(powers),
            _ends(vary),
            minimize,
            battery_target.read(min_battery),
        )
        if options.vary and (options.powers or options.replicas):
            raise InputError(
                "--vary tunes keys in place of the degrees; remove --powers and --max-replicas, "
                "or --vary"
            )
        return options

    def usual_seconds(self, point: Point) -> float:
        return _SLOW_S if Radio(point.settings).kind.slow else _QUICK_S

    def goal(self, point: Point) -> Goal:
        settings = point.settings
        experiment = EXPERIMENTS[settings.experiment]
        if not experiment.counts_losses:
            raise InputError("optimize needs frames of packets; use experiment network or frames")
        is_timed = self.delay_s or self.minimize in TIME_METRICS
        if self.minimize == "age_mean" and settings.own_frames and not experiment.has_time:
            raise InputError("--minimize age_mean needs terminals; use experiment network")
        if is_timed and not experiment.is_sequential(settings):
            option = "--max-delay" if self.delay_s else f"--minimize {self.minimize}"
            raise InputError(f"{option} needs time, and frames have none; use experiment network")
        if scaling.is_scalable(settings) and not settings.steady_load:
            raise InputError("the scenario has no traffic to start from; give a load above 0")
        battery_target.check(settings, self.battery_years)
        if blind := next(blind_spots(settings), None):
            raise InputError(f"no policy can help. {blind.text}")
        if not self.vary and self.delay_s and self.delay_s <= settings.least_message_delay_s:
            what = "a message" if settings.has_messages else settings.least_delay_words
            least_s = settings.least_message_delay_s
            raise InputError(f"--max-delay: {what} takes {least_s:.4g} s; allow more")
        name = LOAD if self.loss else THROUGHPUT
        name = self.minimize or (name if scaling.is_scalable(settings) else "failure_rate")
        return Goal(
            name, self.loss, self.delay_s, self.energy if self.vary else None, self.battery_years
        )

    def space(self, point: Point) -> Space:
        settings = point.settings
        if self.vary:
            space = KeySpace(point, self.vary)
            if space.sets_load and self.goal(point).sign > 0:
                raise InputError(
                    "--vary: the search sets the load itself; leave that key out, or add --minimize"
                )
            return space
        slots, radio = settings.frame.slots, Radio(settings)
        if self.powers and not radio.uses_powers:
            raise InputError(
                f"--powers: the {radio.name} model cannot represent power; "
                "set receiver.model to sinr or waveform"
            )
        if (self.replicas or 1) > slots:
            raise InputError(
                f"--max-replicas: {self.replicas} do not fit in {slots} slots; lower it"
            )
        most = self.replicas or min(_USUAL_REPLICAS, slots)
        return DegreeSpace(point, most, self.energy_for(point), self.powers, self.loss)

    def energy_for(self, point: Point) -> float | None:
        """More power always helps, so a search of powers keeps the scenario's energy by default."""
        if self.energy or not self.powers:
            return self.energy
        groups = point.settings.terminals
        if any(group.policy.plugin for group in groups):
            raise InputError("--powers needs a limit, as more always helps; add --max-energy")
        return min(energy_of(group, point.settings.frame.slots) for group in groups)


def _ends(vary: Ranges) -> dict[str, tuple[str, str]]:
    if len(found := read_ends("--vary", vary)) > _MOST_KEYS:
        raise InputError(f"--vary: {len(found)} keys are above the limit; use at most {_MOST_KEYS}")
    return found
