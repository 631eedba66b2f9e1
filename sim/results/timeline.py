"""A run over time, in memory that does not grow with it."""

import numpy as np

from sim.results.types import Interval

_MOST_BINS = 128
_SEGMENTS = 16


class Timeline:
    """Sums over consecutive frames. When the bins run out, neighbours merge."""

    def __init__(self, start_s: float, frame_s: float, slots: int) -> None:
        self._start_s, self._frame_s, self._slots = start_s, frame_s, slots
        self._width = 1
        self._bins: list[list[float]] = []

    def add(self, generated: int, delivered: int, delay_s: float, backlog: int) -> None:
        """Add the next frame. `delay_s` is the sum over its delivered packets."""
        bins = self._bins
        if not bins or bins[-1][0] >= self._width:
            if len(bins) == _MOST_BINS:
                bins[:] = np.reshape(bins, (-1, 2, 5)).sum(axis=1).tolist()
                self._width *= 2
            bins.append([0, 0, 0, 0, 0])
        last = bins[-1]
        last[0] += 1
        last[1] += generated
        last[2] += delivered
        last[3] += delay_s
        last[4] += backlog

    def intervals(self) -> tuple[Interval, ...]:
        return tuple(
            Interval(
                self._start_s + (index * self._width + frames / 2) * self._frame_s,
                generated / frames / self._slots,
                delivered / frames / self._slots,
                delay_s / delivered if delivered else None,
                backlog / frames,
            )
            for index, (frames, generated, delivered, delay_s, backlog) in enumerate(self._bins)
        )

    def keeps_growing(self) -> bool:
        """Return whether the backlog rises through the run, and still does in its second half.

        The run is cut into 16 segments, and the steps between their means get a t-test. The steps
        of a steady backlog add up to almost nothing, however far it swings.
        """
        if len(self._bins) < _SEGMENTS:
            return False
        sums = np.array(
            [part.sum(axis=0) for part in np.array_split(np.array(self._bins), _SEGMENTS)]
        )
        means = sums[:, 4] / sums[:, 0]
        steps, rise = np.diff(means), means[-1] - means[0]
        steady_rise = steps.mean() > 2.5 * steps.std(ddof=1) / steps.size**0.5
        return bool(steady_rise and rise > 5 and means[-1] - means[_SEGMENTS // 2] > 0.15 * rise)
