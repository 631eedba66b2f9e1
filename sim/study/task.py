"""A piece of work, as it is sent to a worker, and what comes back."""

import contextlib
import traceback
from abc import ABC, abstractmethod
from dataclasses import dataclass

from sim.errors import InputError
from sim.network.models import table_store
from sim.results.measurement import Measurement
from sim.results.pairing import Finding
from sim.results.types import PointResult
from sim.scenario.schema import Settings
from sim.study import collapse, experiments
from sim.study.network_run import Run, run_network
from sim.study.progress import Report, compile_notices, throttled


class Work(ABC):
    """What is to be done with a point's settings. Its fields are part of the point's key."""

    def runs(self, settings: Settings) -> int:
        """Return into how many tasks it falls. Each of several gives a `Measurement`."""
        return 1

    @abstractmethod
    def do(self, settings: Settings, run: Run, report: Report) -> Finding | Measurement: ...


@dataclass(frozen=True)
class Simulate(Work):
    give_up: int | None = None
    """As in `run_network`."""

    def runs(self, settings: Settings) -> int:
        return settings.replications if settings.experiment == "network" else 1

    def do(self, settings: Settings, run: Run, report: Report) -> Finding | Measurement:
        if settings.experiment == "slot":
            return experiments.run_slots(settings, run.cores, report)
        if settings.experiment == "bound":
            return experiments.run_bound(settings)
        return run_network(settings, run, report, self.give_up)


@dataclass(frozen=True)
class Surge(Work):
    """Its result is `unstable` if the network does not recover."""

    surge: int

    def do(self, settings: Settings, run: Run, report: Report) -> Finding:
        return Finding(PointResult(unstable=not collapse.recovers(settings, self.surge)))


@dataclass(frozen=True)
class BuildTable(Work):
    users: int

    def do(self, settings: Settings, run: Run, report: Report) -> Finding:
        table_store.build(settings, self.users, run.cores, report)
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


Outcome = Finding | Measurement | Failure


def perform(task: Task, report: Report) -> Outcome:
    """Run a task. Whatever goes wrong stays within it."""
    report = throttled(report)
    decodes = task.settings.receiver.model != "collision"
    report(0.0)
    try:
        with compile_notices(report) if decodes else contextlib.nullcontext():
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
