"""Running each experiment. `sim.scenario.experiments` says what each reads and refuses."""

from collections.abc import Callable

from sim.measure.measurement import Measurement
from sim.measure.results.point_record import PointRecord
from sim.scenario.schema.settings import Settings
from sim.study.experiments.bound import run_bound
from sim.study.experiments.frames import run_frames
from sim.study.experiments.network import run_network
from sim.study.experiments.run import Run
from sim.study.experiments.slot import run_slots
from sim.study.progress import Report

RUNNERS: dict[str, Callable[[Settings, Run, Report], PointRecord | Measurement]] = {
    "network": run_network,
    "frames": run_frames,
    "slot": run_slots,
    "bound": run_bound,
}
