"""What a run has counted. Measurements of independent runs add up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sim.measure import receivers
from sim.measure.recordings import Recordings
from sim.measure.tally import Tally
from sim.measure.timeline import Timeline
from sim.stats.arrays import Array, Indices, merged
from sim.stats.sums import Sums


@dataclass
class Measurement:
    layout: Array
    """(units, 3): each unit's run, its first frame, and its number of frames."""
    whole: Sums
    """The sums of all terminals together."""
    groups: list[Tally]
    timeline: Timeline
    table: Array = field(default_factory=lambda: np.zeros(0))
    """With a table, what `TableUse.effects` gives."""
    stopped_by: str = "duration"
    collapsed: bool = False
    could_collapse: bool = False
    bands: Sums | None = None
    """(units, bands of elevation, columns), under a satellite that moves."""
    passes: tuple[tuple[float, float], ...] = ()
    recordings: Recordings = field(default_factory=Recordings)
    unplotted: bool = False
    """Whether policies recorded values where there is no time to plot them over."""
    satellites: Array | None = None
    """(satellites, `receivers.COLUMNS`), where they relay."""
    stations: Array | None = None
    """The packets that each delivered."""
    places: Array | None = None
    """As `PlaceMeter.table` gives it, under satellites that move."""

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
        return Tally.of_groups(self.groups, self.whole)

    def regrouped(self, starts: Indices) -> "Measurement":
        """Merge one run's units, from each of `starts` up to the next."""
        stop = len(self.layout)
        return replace(
            self,
            layout=np.column_stack([self.layout[starts, :2], merged(self.frames, starts, stop)]),
            whole=self.whole.regrouped(starts, stop),
            groups=[tally.regrouped(starts, stop) for tally in self.groups],
            bands=self.bands and self.bands.regrouped(starts, stop),
        )

    @staticmethod
    def pooled(runs: Sequence["Measurement"]) -> "Measurement":
        """Return single runs as one measurement. With passes, the timeline is the first's."""
        endings, bands = [run.stopped_by for run in runs], [run.bands for run in runs if run.bands]
        satellites, stations, places = (
            [own for run in runs if (own := getattr(run, name)) is not None]
            for name in ("satellites", "stations", "places")
        )
        return Measurement(
            np.vstack([run.layout + np.array([at, 0, 0]) for at, run in enumerate(runs)]),
            Sums.stacked([run.whole for run in runs]),
            [Tally.of_runs(own) for own in zip(*(run.groups for run in runs), strict=True)],
            runs[0].timeline if runs[0].passes else Timeline.pooled([run.timeline for run in runs]),
            np.mean([run.table for run in runs], axis=0),
            "duration" if "duration" in endings else endings[0],
            any(run.collapsed for run in runs),
            any(run.could_collapse for run in runs),
            Sums.stacked(bands) if bands else None,
            runs[0].passes,
            Recordings.pooled([run.recordings for run in runs]),
            satellites=receivers.pooled(satellites) if satellites else None,
            stations=np.sum(stations, axis=0) if stations else None,
            places=np.vstack(places) if places else None,
        )
