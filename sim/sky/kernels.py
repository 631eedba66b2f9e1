"""One place's view of a track. A site is its position and its vertical, as six numbers."""

import math
from pathlib import Path
from typing import Any

from _seekdecode.kernels import Kernel, cache_folder, cached
from phy.arrays import Floats
from phy.kernels import build
from phy.kernels.build import helper
from sim.sky.track import CUBIC, HANDOVER, ORIGIN, SPEED, START, STEP_S

_CACHE = cache_folder(Path(__file__), Path(__file__).with_name("track.py"), Path(build.__file__))
_LEAST_STEP_S = 1.0
"""A shorter pass, or a shorter break in one, may be missed."""
_PRECISION_S = 1e-3


def _kernel(function: Kernel) -> Kernel:
    return cached(function, _CACHE, error_model="numpy", _nrt=False)


@helper
def _piece(track: Floats, time_s: float, at: int) -> int:
    """Return the piece that holds `time_s`, which is not before piece `at`."""
    at = min(at + int((time_s - track[at, START]) / STEP_S), len(track) - 1)
    while at + 1 < len(track) and track[at + 1, START] <= time_s:
        at += 1
    return at


@helper
def _axis(track: Floats, at: int, axis: int, u: float) -> Any:
    """Return one coordinate and its rate, a share `u` into the piece's step."""
    first = CUBIC + 4 * axis
    a, b, c, d = track[at, first], track[at, first + 1], track[at, first + 2], track[at, first + 3]
    return a + u * (b + u * (c + u * d)), (b + u * (2 * c + 3 * u * d)) / STEP_S


@helper
def _line(track: Floats, at: int, site: Any, time_s: float) -> Any:
    """Return the satellite's height over the horizon, its distance along it, and range × rate."""
    u = (time_s - track[at, ORIGIN]) / STEP_S
    (x, vx), (y, vy), (z, vz) = (
        _axis(track, at, 0, u),
        _axis(track, at, 1, u),
        _axis(track, at, 2, u),
    )
    x, y, z = x - site[0], y - site[1], z - site[2]
    height = x * site[3] + y * site[4] + z * site[5]
    along = math.sqrt(max(x * x + y * y + z * z - height * height, 0.0))
    return height, along, x * vx + y * vy + z * vz


@helper
def _margin(track: Floats, at: int, site: Any, mask: Any, time_s: float) -> Any:
    """Return how far the satellite is inside the cone of view. It is no nearer to its edge."""
    height, along, _ = _line(track, at, site, time_s)
    return height * mask[0] - along * mask[1]


@helper
def _crossing(track: Floats, site: Any, mask: Any, time_s: float, end_s: float) -> Any:
    """Return two times close on either side of the next rise or set, or infinities.

    Each step is as long as the satellite needs, at its top speed, to reach the cone.
    """
    at = _piece(track, time_s, 0)
    margin = _margin(track, at, site, mask, time_s)
    seen = margin >= 0
    while time_s < end_s:
        step_s = max(abs(margin) / track[at, SPEED], _LEAST_STEP_S)
        later_s = min(time_s + step_s, track[at, HANDOVER], end_s)
        later = _piece(track, later_s, at)
        # The outgoing satellite may cross the edge in the last moment before a handover.
        if later_s == track[at, HANDOVER] and later_s - time_s > 2 * _PRECISION_S:
            later_s -= _PRECISION_S
            later = _piece(track, later_s, at)
        margin = _margin(track, later, site, mask, later_s)
        if (margin >= 0) != seen:
            while later_s - time_s > _PRECISION_S:
                middle_s = (time_s + later_s) / 2
                if (_margin(track, _piece(track, middle_s, at), site, mask, middle_s) >= 0) == seen:
                    time_s = middle_s
                else:
                    later_s = middle_s
            return time_s, later_s
        time_s, at = later_s, later
    return math.inf, math.inf


@_kernel
def window(
    track: Floats,
    time_s: float,
    end_s: float,
    cosine: float,
    sine: float,
    x: float,
    y: float,
    z: float,
    up_x: float,
    up_y: float,
    up_z: float,
) -> Any:
    """Return when the satellite is next in view and when it then sets, or infinity past `end_s`."""
    site, mask = (x, y, z, up_x, up_y, up_z), (cosine, sine)
    if _margin(track, _piece(track, time_s, 0), site, mask, time_s) < 0:
        time_s = _crossing(track, site, mask, time_s, end_s)[1]
        if time_s == math.inf:
            return math.inf, math.inf
    return time_s, _crossing(track, site, mask, time_s, end_s)[0]


@_kernel
def look(
    track: Floats,
    time_s: float,
    x: float,
    y: float,
    z: float,
    up_x: float,
    up_y: float,
    up_z: float,
) -> Any:
    """Return the elevation in degrees, the range, and the rate at which that grows."""
    site = x, y, z, up_x, up_y, up_z
    height, along, moving = _line(track, _piece(track, time_s, 0), site, time_s)
    range_km = math.sqrt(height * height + along * along)
    return math.degrees(math.atan2(height, along)), range_km, moving / range_km
