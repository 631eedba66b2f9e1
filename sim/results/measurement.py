"""What a run has counted. Measurements of independent runs add up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sim.results.arrays import Array
from sim.results.recordings import Recordings
from sim.results.tally import Tally
from sim.results.timeline import Timeline


@dataclass
class Measurement:
    layout: Array
    """(batches, 3): each batch's run, its first frame, and its number of frames."""
    groups: list[Tally]
    busy_frames: int
    """As in `Tally`."""
    headers: Array
    """(batches, 4): the sums of `HeaderErrors`."""
    table: Array
    """With a table, what `TableUse.effects` gives. Otherwise it is empty."""
    timeline: Timeline
    stopped_by: str = "duration"
    collapsed: bool = False
    could_collapse: bool = False
    elevations: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """(batches, `elevations.COLUMNS`), under a satellite that moves."""
    passes: tuple[tuple[float, float], ...] = ()
    recordings: Recordings = field(default_factory=Recordings)
    unplotted: bool = False
    """Whether policies recorded values where there is no time to plot them over."""

    @property
    def frames(self) -> Array:
        return self.layout[:, 2]

    @property
    def runs(self) -> int:
        return int(self.layout[-1, 0]) + 1

    @property
    def memory(self) -> float:
        return max(tally.memory for tally in self.groups)

    def total(self) -> Tally:
        """Return the tally of all groups together."""
        return replace(Tally.joined(self.groups, side_by_side=False), busy_frames=self.busy_frames)

    @staticmethod
    def pooled(runs: Sequence["Measurement"]) -> "Measurement":
        """Return single runs as one measurement. With passes, the timeline is the first's."""
        endings = [run.stopped_by for run in runs]
        return Measurement(
            np.vstack([run.layout + np.array([at, 0, 0]) for at, run in enumerate(runs)]),
            [
                Tally.joined(tallies, side_by_side=True)
                for tallies in zip(*(run.groups for run in runs), strict=True)
            ],
            sum(run.busy_frames for run in runs),
            np.vstack([run.headers for run in runs]),
            np.mean([run.table for run in runs], axis=0),
            runs[0].timeline if runs[0].passes else Timeline.pooled([run.timeline for run in runs]),
            "duration" if "duration" in endings else endings[0],
            any(run.collapsed for run in runs),
            any(run.could_collapse for run in runs),
            np.vstack([run.elevations for run in runs]),
            runs[0].passes,
            Recordings.pooled([run.recordings for run in runs]),
        )
