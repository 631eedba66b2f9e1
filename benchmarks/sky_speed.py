"""A satellite that moves, against a frozen link, and a constellation against one satellite."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.scaling import in_new_process
from benchmarks.timing import Ratio, interleaved

_DAY: dict[str, Any] = {
    "receiver": {"model": "sinr", "cancellation": "hard"},
    "link": {"frequency": "2 GHz", "eirp": "23 dBm", "g_over_t": 1.1, "losses_db": 5.3},
    "link.symbol_rate": "180 kBd",
    "frame.slots": 200,
    "channel.fading": "rice",
    "terminals": {"count": 100_000, "traffic": {"interval": "6 h"}},
    "warmup": 0,
    "duration": "1 d",
}
_FROZEN = {"link.orbit": {"altitude": "600 km", "elevation": 30}}
_MOVING = {
    "link.orbit": {"altitude": "600 km", "inclination": 98, "min_elevation": 10},
    "terminals.location": {"latitude": 45, "longitude": 7, "radius": "1000 km"},
}
_WORLD = {"terminals.location": {"latitude": 0, "longitude": 0, "radius": "20015 km"}}
_WALKER = {
    "link.orbit.planes": 5,
    "link.orbit.per_plane": 5,
    "link.orbit.phasing": 1,
    "link.orbit.pattern": "star",
    "link.stations": [
        {"latitude": 78.2, "longitude": 15.4},
        {"latitude": -72, "longitude": "2.5°"},
    ],
    "link.diversity": "packets",
}


def sky() -> Iterator[Ratio]:
    memories = []

    def moving(changes: dict[str, Any]) -> float:
        time_s, memory = in_new_process(_DAY | _MOVING | changes)
        memories.append(memory)
        return time_s

    work = "A LEO day of 100,000 terminals"
    ratio, *times = interleaved(lambda: moving({}), lambda: in_new_process(_DAY | _FROZEN)[0], 3)
    detail = "{:.1f} s against {:.1f} s".format(*times)
    yield Ratio(f"{work}, over a frozen link", ratio, 3, True, detail)
    yield Ratio(f"{work}, in GB", max(memories), 1, True, "")
    few = {"terminals.count": 2000}
    ratio, *times = interleaved(lambda: moving(few | {"frame.slots": 2}), lambda: moving(few), 3)
    detail = "{:.1f} s against {:.1f} s".format(*times)
    yield Ratio("2,000 terminals, with 100 times the frames", ratio, 3, True, detail)


def constellation() -> Iterator[Ratio]:
    """The one satellite has the same packets as in `sky`, over one region."""
    memories = []

    def timed(changes: dict[str, Any]) -> float:
        time_s, memory = in_new_process(_DAY | _MOVING | changes)
        memories.append(memory)
        return time_s

    usual = _WORLD | _WALKER
    larger = usual | {"link.orbit.planes": 10, "link.orbit.per_plane": 25}
    for work, changes, base, most, rounds in (
        ("25 satellites worldwide, over one satellite", usual, {}, 2, 3),
        ("250 satellites, over 25", larger, usual, 4, 1),
        (
            "Ten times the terminals under 25 satellites",
            usual | {"terminals.count": 10**6},
            usual,
            12,
            1,
        ),
    ):
        ratio, *times = interleaved(partial(timed, changes), partial(timed, base), rounds)
        yield Ratio(work, ratio, most, True, "{:.1f} s against {:.1f} s".format(*times))
        if not base:
            yield Ratio("25 satellites worldwide, in GB", max(memories[::2]), 1, True, "")
