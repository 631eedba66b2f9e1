"""The slot experiment: single collisions."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sim.diagnose import remedies
from sim.measure.batches import BATCHES
from sim.measure.powers import Powers
from sim.measure.results import metrics
from sim.measure.results.point_record import PointRecord, estimated
from sim.measure.results.sample import Part, Sample, independent_runs
from sim.measure.tally import HEADER_COLUMNS
from sim.measure.types import Counts, PointResult, with_notes
from sim.notes import Change, warning
from sim.radio.models.waveform import WaveformModel
from sim.radio.waveform.sampler import Collisions
from sim.scenario.radio import Radio
from sim.scenario.schema.settings import Settings
from sim.stats.sums import Sums
from sim.stats.units import Units
from sim.study.experiments.run import Run
from sim.study.experiments.stopping import relative_width
from sim.study.progress import Report

_COLUMNS, _HEADER_COLUMNS = ("slots", "innovative", "decoded"), ("heard_slots", *HEADER_COLUMNS)
_CHUNK = 32
_ROUND = 8
"""Chunks between two checks of the precision."""


def run_slots(settings: Settings, run: Run, report: Report) -> PointRecord:
    """Count the innovative and the singly decoded packets of many independent collisions."""
    radio, users = Radio(settings), settings.users
    sampler = WaveformModel.sampler(radio.setup)
    total = settings.duration.slots(settings.frame.slots, settings.slot_s) * settings.replications
    detects = settings.receiver.headers == "detected"
    sums = Sums.zeros(_COLUMNS + _HEADER_COLUMNS if detects else _COLUMNS, BATCHES)
    done, stopped_by = 0, "duration"

    def so_far() -> Sample:
        units = Units.of(sums.named(), constants={"users": users})
        return Sample(independent_runs(BATCHES), Part(units))

    def chunk(start: int) -> Collisions:
        return sampler.sample(users, start // _CHUNK, min(_CHUNK, total - start))

    with ThreadPoolExecutor(run.cores) as pool:
        while done < total and stopped_by == "duration":
            for sample in pool.map(chunk, range(done, min(done + _ROUND * _CHUNK, total), _CHUNK)):
                sizes = np.bitwise_count(sample.subsets)
                found = np.ones(len(sizes)), (sizes > 0).sum(1), (sizes == 1).sum(1)
                sums.at(slice(len(sizes))).add(dict(zip(_COLUMNS, found, strict=True)))
                if detects:
                    errors = zip(_HEADER_COLUMNS, (len(sizes), *sample.headers), strict=True)
                    sums.at(done // _CHUNK % BATCHES).add(dict(errors))
                done += len(sizes)
                report(done / total)
            if precision := settings.stop.precision:
                width = relative_width(metrics.of_the_whole(so_far())["innovative"])
                stopped_by = "precision" if width <= precision else stopped_by
    singles, notes = int(sums["decoded"].sum()), []
    if users > radio.collision_limit:
        changes = [Change("see", key) for key in ("receiver.max_collision", "receiver.decoder")]
        notes.append(warning("over_limit", "Collisions of this size are discarded", changes))
    elif users > 1 and singles < done * users:
        notes += remedies.phase_notes(settings, settings.terminals[0], Powers())
    counts = Counts(done * users, singles, done * users - singles)
    result = PointResult(counts=counts, slots=done, stopped_by=stopped_by)
    return estimated(with_notes(result, notes), so_far())
