"""One point's work, as it is sent to a worker, and what comes back."""

import contextlib
import traceback
from dataclasses import dataclass
from pathlib import Path

from sim.network.models import table_store
from sim.results.types import PointResult
from sim.scenario.errors import InputError
from sim.scenario.schema import Settings
from sim.study import experiments
from sim.study.network_run import run_network
from sim.study.progress import Report, compile_notices, throttled


@dataclass(frozen=True)
class Task:
    key: str
    label: str
    settings: Settings
    cores: int = 1
    trace: Path | None = None
    journal: Path | None = None
    table: int | None = None
    """If set, the work is only to cache the point's table for collisions of this size."""


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool = False


Outcome = PointResult | Failure


def perform(task: Task, report: Report) -> Outcome:
    """Run a task. Whatever goes wrong stays within it."""
    settings, report = task.settings, throttled(report)
    decodes = settings.receiver.model != "collision"
    report(0.0)
    try:
        with compile_notices(report) if decodes else contextlib.nullcontext():
            if task.table:
                table_store.build(settings, task.table, task.cores, report)
                return PointResult()
            if settings.experiment == "slot":
                return experiments.run_slots(settings, task.cores, report)
            if settings.experiment == "bound":
                return experiments.run_bound(settings)
            return run_network(settings, task.cores, task.trace, task.journal, report)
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
