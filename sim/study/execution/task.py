"""A piece of work, as it is sent to a worker, and what comes back."""

import contextlib
import traceback
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from sim import interrupts
from sim.errors import InputError, LimitError
from sim.measure.measurement import Measurement
from sim.measure.results.point_record import PointRecord
from sim.measure.results.score import Score
from sim.measure.types import PointResult
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.study.experiments import RUNNERS, collapse
from sim.study.experiments.run import Run
from sim.study.progress import Report, compile_notices, throttled


class Work(ABC):
    """What is to be done with a point's settings. Its fields are part of the point's key."""

    def runs(self, settings: Settings) -> int:
        """Return how many tasks it splits into. If several, each gives a `Measurement`."""
        return 1

    @abstractmethod
    def do(
        self, settings: Settings, run: Run, report: Report
    ) -> PointRecord | Measurement | Score: ...


@dataclass(frozen=True)
class Simulate(Work):
    give_up: int | None = None
    """As in `Run`."""

    def runs(self, settings: Settings) -> int:
        return (
            settings.replications if EXPERIMENTS[settings.experiment].is_sequential(settings) else 1
        )

    def do(self, settings: Settings, run: Run, report: Report) -> PointRecord | Measurement:
        return RUNNERS[settings.experiment](settings, replace(run, give_up=self.give_up), report)


@dataclass(frozen=True)
class Surge(Work):
    """A test of recovery from a surge. The result is `unstable` if the network stays jammed."""

    surge: int

    def do(self, settings: Settings, run: Run, report: Report) -> PointRecord:
        return PointRecord(PointResult(unstable=not collapse.recovers(settings, self.surge)))


@dataclass(frozen=True)
class Prepare(Work):
    """Builds one of the receiver model's tables or curves, unless it is cached by now."""

    key: str

    def do(self, settings: Settings, run: Run, report: Report) -> PointRecord:
        radio = Radio(settings)
        for preparation in radio.kind.preparations(radio.setup):
            if preparation.key == self.key:
                preparation.do(run.cores, report)
        return PointRecord(PointResult())


@dataclass(frozen=True)
class Task:
    key: str
    """The fingerprint of the task's point."""
    label: str
    settings: Settings
    work: Work
    run: Run = Run()  # noqa: RUF009


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool = False
    past_limit: bool = False
    """Whether the error was a `LimitError`."""


Outcome = PointRecord | Measurement | Score | Failure


def perform(task: Task, report: Report) -> Outcome:
    """Run a task, and return any error as a `Failure`."""
    report = throttled(report)
    report(0.0)
    try:
        plain = task.settings.receiver.model.name == "collision"  # a short run needs no numba
        with interrupts.unwrapped(), contextlib.nullcontext() if plain else compile_notices(report):
            return task.work.do(task.settings, task.run, report)
    except InputError as error:
        return Failure(str(error), bad_input=True, past_limit=isinstance(error, LimitError))
    except OSError as error:
        return Failure(
            f"{error}; make room or choose another --out, and run the same command again"
        )
    except MemoryError:
        return Failure("out of memory; use fewer --jobs, or a smaller frame or max_collision")
    except Exception:
        return Failure(f"this is a fault in seekdecode:\n{traceback.format_exc()}")
