"""Views of a day's track from the ground.

A site is its position and its vertical, as six numbers. A mask is the cosine and the sine of the
least elevation. No search goes past the day's end.
"""

import math
from pathlib import Path
from typing import Any

from _seekdecode.kernels import Kernel, cache_folder, cached
from phy.arrays import Floats, Indices
from phy.kernels import build
from phy.kernels.build import helper
from sim.sky.earth import DAY_S
from sim.sky.track import SAMPLES, SPEED, START, STEP_S

_CACHE = cache_folder(Path(__file__), Path(__file__).with_name("track.py"), Path(build.__file__))
_LEAST_STEP_S = 1.0
"""A shorter pass, or a shorter break in one, may be missed."""
_PRECISION_S = 1e-3
PAST_THE_SET_S = 0.01
"""The search for the next pass starts so long after one has ended."""
_GONE_KM = -6371.0
"""The margin of a satellite that has decayed, as if it lay at the Earth's centre."""


def _kernel(function: Kernel) -> Kernel:
    return cached(function, _CACHE, error_model="numpy", _nrt=False)


@helper
def _moment(track: Floats, time_s: float) -> Any:
    """Return the first of the four samples around a time, and Lagrange's weights for them."""
    steps = (time_s - track[SAMPLES, 0, START]) * (1 / STEP_S)
    row = min(max(int(steps), 0), SAMPLES - 4)
    u = steps - row
    inner, outer = u * (u - 1) * (1 / 6), (u + 1) * (u - 2) * 0.5
    return row, -inner * (u - 2), outer * (u - 1), -outer * u, inner * (u + 1)


@helper
def _axis(track: Floats, satellite: int, moment: Any, axis: int) -> Any:
    row, a, b, c, d = moment
    early = a * track[row, satellite, axis] + b * track[row + 1, satellite, axis]
    return early + c * track[row + 2, satellite, axis] + d * track[row + 3, satellite, axis]


@helper
def _position(track: Floats, satellite: int, moment: Any) -> Any:
    x, y = _axis(track, satellite, moment, 0), _axis(track, satellite, moment, 1)
    return x, y, _axis(track, satellite, moment, 2)


@helper
def _line(position: Any, site: Any) -> Any:
    """Return the satellite's height over the horizon, and the square of its range."""
    x, y, z = position[0] - site[0], position[1] - site[1], position[2] - site[2]
    return x * site[3] + y * site[4] + z * site[5], x * x + y * y + z * z


@helper
def _angles(height: float, square: float) -> Any:
    """Return the elevation in degrees and the range."""
    along = math.sqrt(max(square - height * height, 0.0))
    return math.degrees(math.atan2(height, along)), math.sqrt(square)


@helper
def _margin(track: Floats, satellite: int, site: Any, mask: Any, time_s: float) -> Any:
    """Return how far the satellite is inside the cone of view. It is no nearer to its edge."""
    height, square = _line(_position(track, satellite, _moment(track, time_s)), site)
    if math.isnan(height):
        return _GONE_KM
    return height * mask[0] - math.sqrt(max(square - height * height, 0.0)) * mask[1]


@helper
def _highest(track: Floats, site: Any, time_s: float) -> int:
    moment, best, most = _moment(track, time_s), 0, -2.0
    for satellite in range(track.shape[1]):
        height, square = _line(_position(track, satellite, moment), site)
        if height * abs(height) > most * square:  # by the signed square of the elevation's sine
            best, most = satellite, height * abs(height) / square
    return best


@_kernel
def _follow(track: Floats, satellite: int, site: Any, mask: Any, state: Any, limit_s: float) -> Any:
    """Return two times close on either side of the next rise or set, or infinities, and a state.

    A state is a time and the margin then, from which the search goes on. Each step is as long as
    the satellite needs, at its top speed, to reach the cone. The search ends once the satellite
    cannot be there by `limit_s`.
    """
    end_s, speed = track[SAMPLES, 0, START] + DAY_S, track[SAMPLES, satellite, SPEED]
    time_s, margin = state
    seen = margin >= 0
    while time_s < end_s and time_s + abs(margin) / speed < limit_s:
        later_s = min(time_s + max(abs(margin) / speed, _LEAST_STEP_S), end_s)
        if later_s == end_s and later_s - time_s > 2 * _PRECISION_S:  # a crossing stays in its day
            later_s -= _PRECISION_S
        margin = _margin(track, satellite, site, mask, later_s)
        if (margin >= 0) != seen:
            while later_s - time_s > _PRECISION_S:
                middle_s = (time_s + later_s) / 2
                if (_margin(track, satellite, site, mask, middle_s) >= 0) == seen:
                    time_s = middle_s
                else:
                    later_s = middle_s
            return time_s, later_s, state
        time_s, state = later_s, (later_s, margin)
    return math.inf, math.inf, state


@_kernel
def _state(track: Floats, satellite: int, site: Any, mask: Any, time_s: float) -> Any:
    return time_s, _margin(track, satellite, site, mask, time_s)


@_kernel
def _set(track: Floats, satellite: int, site: Any, mask: Any, time_s: float, limit_s: float) -> Any:
    """Return when a satellite in view sets, or infinity if it cannot by `limit_s`."""
    state = _state(track, satellite, site, mask, time_s)
    return _follow(track, satellite, site, mask, state, limit_s)[0]


@_kernel
def next_pass(
    track: Floats, satellite: int, site: Any, mask: Any, time_s: float, limit_s: float
) -> Any:
    """Return when it is next in view, up to `limit_s`, and when it then sets, or infinities."""
    state = _state(track, satellite, site, mask, time_s)
    if state[1] < 0:
        time_s = _follow(track, satellite, site, mask, state, limit_s)[1]
        if time_s >= limit_s:
            return math.inf, math.inf
    return time_s, _set(track, satellite, site, mask, time_s, math.inf)


@_kernel
def window(
    track: Floats, site: Any, mask: Any, time_s: float, first: float, frame_s: float, states: Floats
) -> Any:
    """Return the satellite, the rise and the set of the earliest pass that holds a whole frame.

    `first` is the first frame from `time_s` on. The highest satellite goes before others in view.
    The search looks ahead twice as far in each round, so that no satellite is followed long past
    the rise of another. `states` (satellites, 2) is its working memory.
    """
    count, end_s = track.shape[1], track[SAMPLES, 0, START] + DAY_S
    best, reach_s = _highest(track, site, time_s), DAY_S / count**2
    if _margin(track, best, site, mask, time_s) >= 0:
        set_s = _set(track, best, site, mask, time_s, math.inf)
        if set_s / frame_s >= first + 1:
            return best, time_s, set_s
    for satellite in range(count):
        states[satellite, 0] = time_s
        states[satellite, 1] = _margin(track, satellite, site, mask, time_s)
    found, limit_s = -1, time_s
    while found < 0 and limit_s < end_s:
        limit_s, reach_s = time_s + reach_s, 2 * reach_s
        for turn in range(count):
            satellite = (best + turn) % count  # the highest is likely to be first
            state = states[satellite, 0], states[satellite, 1]
            while state[0] < min(limit_s, end_s):
                rise_s = state[0]
                if state[1] < 0:
                    _, rise_s, state = _follow(track, satellite, site, mask, state, limit_s)
                    if rise_s >= limit_s:
                        break
                whole = (math.ceil(rise_s / frame_s) if rise_s > time_s else first) + 1
                set_s = _set(track, satellite, site, mask, rise_s, whole * frame_s + _PRECISION_S)
                if set_s / frame_s >= whole:
                    found, limit_s = satellite, rise_s
                    break
                state = _state(track, satellite, site, mask, set_s + PAST_THE_SET_S)
            states[satellite, 0], states[satellite, 1] = state
    if found < 0:
        return 0, math.inf, math.inf
    return found, limit_s, _set(track, found, site, mask, limit_s, math.inf)


@_kernel
def look(track: Floats, satellite: int, site: Any, time_s: float) -> Any:
    """Return the satellite, or for -1 the highest, with its elevation in degrees and its range."""
    if satellite < 0:
        satellite = _highest(track, site, time_s) if track.shape[1] > 1 else 0
    height, square = _line(_position(track, satellite, _moment(track, time_s)), site)
    elevation_deg, range_km = _angles(height, square)
    return satellite, elevation_deg, range_km


@_kernel
def ranges(
    track: Floats, satellites: Indices, sites: Floats, times_s: Floats, ranges_km: Floats
) -> None:
    """Fill in the range from each satellite to its row of `sites`, at its time."""
    for at in range(times_s.size):
        position = _position(track, satellites[at], _moment(track, times_s[at]))
        ranges_km[at] = math.sqrt(_line(position, sites[at])[1])


@_kernel
def hear(
    track: Floats,
    mask: Any,
    times_s: Floats,
    starts: Indices,
    sites: Floats,
    serving: Indices,
    pairs: Indices,
    angles: Floats,
) -> int:
    """List each satellite with each site in its view, and return how many such pairs there are.

    Time t has the rows of `sites` from starts[t] up to starts[t + 1], and each is in view of its
    `serving` satellite. As far as there is room, a row of `pairs` gets the time's number, the
    satellite and the site, in that order, and a row of `angles` the elevation and the range.
    """
    count = 0
    for at in range(times_s.size):
        moment = _moment(track, times_s[at])
        for satellite in range(track.shape[1] if starts[at] < starts[at + 1] else 0):
            position = _position(track, satellite, moment)
            for site in range(starts[at], starts[at + 1]):
                height, square = _line(position, sites[site])
                in_view = height >= 0 and height * height >= square * mask[1] ** 2
                if in_view or satellite == serving[site]:
                    if count < len(pairs):
                        pairs[count, 0], pairs[count, 1], pairs[count, 2] = at, satellite, site
                        angles[count, 0], angles[count, 1] = _angles(height, square)
                    count += 1
    return count
