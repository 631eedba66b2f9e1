"""The slot experiment: single collisions."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sim.radio.models.waveform import WaveformModel
from sim.radio.sampler import Collisions
from sim.results import intervals, remedies
from sim.results.batches import BATCHES
from sim.results.headers import header_metrics
from sim.results.intervals import CONSECUTIVE, Figure
from sim.results.pairing import Errors, Finding, independent_runs
from sim.results.powers import Powers
from sim.results.types import Counts, PointResult
from sim.scenario.radio import Radio
from sim.scenario.schema import Settings
from sim.study.experiments.run import Run
from sim.study.progress import Report
from sim.study.stopping import relative_width

_CHUNK = 32
_ROUND = 8
"""Chunks between two looks at the precision."""


def run_slots(settings: Settings, run: Run, report: Report) -> Finding:
    """Count the innovative and the singly decoded packets of many independent collisions."""
    radio, users = Radio(settings), settings.users
    sampler = WaveformModel.sampler(radio.setup)
    total = settings.duration.slots(settings.frame.slots, settings.slot_s) * settings.replications
    sums, headers = np.zeros((3, BATCHES)), np.zeros((BATCHES, 5))
    slots, innovative, decoded = sums
    done, stopped_by = 0, "duration"

    def chunk(start: int) -> Collisions:
        return sampler.sample(users, start // _CHUNK, min(_CHUNK, total - start))

    with ThreadPoolExecutor(run.cores) as pool:
        while done < total and stopped_by == "duration":
            for sample in pool.map(chunk, range(done, min(done + _ROUND * _CHUNK, total), _CHUNK)):
                sizes = np.bitwise_count(sample.subsets)
                sums[:, : len(sizes)] += [
                    np.ones(len(sizes)),
                    (sizes > 0).sum(1),
                    (sizes == 1).sum(1),
                ]
                headers[done // _CHUNK % BATCHES] += (len(sizes), *sample.headers)
                done += len(sizes)
                report(done / total)
            precision = settings.stop.precision
            if precision and relative_width(intervals.ratio(innovative, slots)) <= precision:
                stopped_by = "precision"
    metrics = {
        "innovative": _per_slot(innovative, slots, users),
        "decoded": _per_slot(decoded, slots, users),
    }
    if settings.receiver.headers == "detected":
        metrics |= header_metrics(headers[:, 1:], headers[:, 0], CONSECUTIVE)
    singles, notes = int(decoded.sum()), []
    if users > radio.collision_limit:
        notes.append(
            "Collisions of this size are discarded: see receiver.max_collision and decoder."
        )
    elif users > 1 and singles < done * users:
        notes += remedies.hidden_note(settings, settings.terminals[0], Powers())
    counts = Counts(done * users, singles, done * users - singles)
    plain = {name: figure.plain() for name, figure in metrics.items()}
    return Finding(
        PointResult(plain, counts, slots=done, stopped_by=stopped_by, notes=tuple(notes)),
        Errors.of(metrics, independent_runs(BATCHES), CONSECUTIVE),
    )


def _per_slot(packets: np.ndarray, slots: np.ndarray, users: int) -> Figure:
    return intervals.share(packets, slots * users, slots.sum()).scaled(users)
