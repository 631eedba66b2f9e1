"""A piece of work, as it is sent to a worker, and what comes back."""

import contextlib
import traceback
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from sim.errors import InputError
from sim.radio.models import MODELS
from sim.results.measurement import Measurement
from sim.results.pairing import Finding
from sim.results.score import Score
from sim.results.types import PointResult
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.study import collapse
from sim.study.experiments import RUNNERS
from sim.study.experiments.run import Run
from sim.study.progress import Report, compile_notices, throttled


class Work(ABC):
    """What is to be done with a point's settings. Its fields are part of the point's key."""

    def runs(self, settings: Settings) -> int:
        """Return into how many tasks it falls. Each of several gives a `Measurement`."""
        return 1

    @abstractmethod
    def do(self, settings: Settings, run: Run, report: Report) -> Finding | Measurement | Score: ...


@dataclass(frozen=True)
class Simulate(Work):
    give_up: int | None = None
    """As in `Run`."""

    def runs(self, settings: Settings) -> int:
        return settings.replications if EXPERIMENTS[settings.experiment].has_time else 1

    def do(self, settings: Settings, run: Run, report: Report) -> Finding | Measurement:
        return RUNNERS[settings.experiment](settings, replace(run, give_up=self.give_up), report)


@dataclass(frozen=True)
class Surge(Work):
    """Its result is `unstable` if the network does not recover."""

    surge: int

    def do(self, settings: Settings, run: Run, report: Report) -> Finding:
        return Finding(PointResult(unstable=not collapse.recovers(settings, self.surge)))


@dataclass(frozen=True)
class Prepare(Work):
    """Does one of the receiver model's preparations, unless it has been done since."""

    key: str

    def do(self, settings: Settings, run: Run, report: Report) -> Finding:
        radio = Radio(settings)
        for preparation in radio.kind.preparations(radio.setup):
            if preparation.key == self.key:
                preparation.do(run.cores, report)
        return Finding(PointResult())


@dataclass(frozen=True)
class Task:
    key: str
    """That of its point."""
    label: str
    settings: Settings
    work: Work
    run: Run = Run()  # noqa: RUF009


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool = False


Outcome = Finding | Measurement | Score | Failure


def perform(task: Task, report: Report) -> Outcome:
    """Run a task. Whatever goes wrong stays within it."""
    report = throttled(report)
    report(0.0)
    try:
        plain = MODELS[task.settings.receiver.model].starts_plain
        with contextlib.nullcontext() if plain else compile_notices(report):
            return task.work.do(task.settings, task.run, report)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except OSError as error:
        return Failure(
            f"{error}; make room or choose another --out, and run the same command again"
        )
    except MemoryError:
        return Failure("out of memory; use fewer --jobs, or a smaller frame or max_collision")
    except Exception:
        return Failure(f"this is a fault in seekdecode:\n{traceback.format_exc()}")
