"""What a budget, an orbit and a location need of each other, and which keys they replace."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from sim.radio.setup import Refusal
from sim.scenario import geometry, limits, settling
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.schema.channel import ChannelSettings
from sim.scenario.schema.link import BUDGET_KEYS, WALKER_KEYS, Orbit
from sim.scenario.schema.ranges import satellites_of
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Replay
from sim.scenario.syntax.section import Reading
from sim.scenario.syntax.tree import Node
from sim.sky.satellites import ElementSet, Failure

_BUDGET = (*(f"link.{key}" for key in BUDGET_KEYS), "terminals.eirp")
ALTERNATIVES = (
    (_BUDGET, tuple(f"channel.{key}" for key in ChannelSettings.rivals[0]), "the level"),
    (tuple(f"link.orbit.{key}" for key in Orbit.model_fields), ("link.propagation",), "the delay"),
)
"""Two sets of keys that give one thing, and its name."""
_FRESH, _USELESS = timedelta(days=14), timedelta(days=365)
"""The ages of orbital elements from which a run gets a warning, and from which it is refused."""
_LOWEST_ORBIT_KM = 100


def without_alternatives(tree: Node, reading: Reading) -> Node:
    """Of two `ALTERNATIVES`, such as a budget and an SNR, drop the keys on the lower layer."""
    for *sides, thing in ALTERNATIVES:
        given = [[node for key in keys for node in _given(tree, key.split("."))] for keys in sides]
        if not all(given):
            continue
        first, second = (max(nodes, key=lambda node: node.layer) for nodes in given)
        if first.layer == second.layer:
            reading.report(second, f"{first.path} sets {thing} too; keep one of the two")
        for key in sides[first.layer >= second.layer]:
            tree = _without(tree, key.split("."))
    return tree


def _given(node: Node, keys: list[str]) -> list[Node]:
    if not keys:
        return [node] if node.value is not None else []
    if isinstance(node.value, list):
        return [found for item in node.items() for found in _given(item, keys)]
    if not isinstance(node.value, dict) or keys[0] not in node.value:
        return []
    return _given(node.entries()[keys[0]], keys[1:])


def _without(node: Node, keys: list[str]) -> Node:
    if isinstance(node.value, list):
        return replace(node, value=[_without(item, keys) for item in node.value])
    if not isinstance(node.value, dict) or keys[0] not in node.value:
        return node
    if len(keys) > 1:
        return replace(node, value=node.value | {keys[0]: _without(node.value[keys[0]], keys[1:])})
    return replace(node, value={key: each for key, each in node.value.items() if key != keys[0]})


def refusals(settings: Settings) -> Iterator[Refusal]:
    link, orbit = settings.link, settings.link.orbit
    eirps = [group.eirp is not None or link.eirp is not None for group in settings.terminals]
    needs = {
        "link.frequency: 2 GHz": link.frequency is not None,
        "link.eirp: 23 dBm": all(eirps),
        "link.g_over_t: 1.1 dB/K": link.g_over_t is not None,
    }
    begun = any([*needs.values(), *eirps, link.losses_db])
    needs["link.orbit: {altitude: 600 km, elevation: 30 deg}"] = orbit.is_given
    if begun and not all(needs.values()):
        missing = " and ".join(key for key, given in needs.items() if not given)
        yield Refusal("link terminals", f"the link budget is not complete; add your own {missing}")
    if orbit.is_given:
        yield from _orbit(settings, orbit)
    names = Counter(station.name for station in geometry.stations_of(link))
    if names.total() > limits.STATIONS:
        yield Refusal("link.stations", f"they pass the limit; use at most {limits.STATIONS:,}")
    elif twice := next((name for name, count in names.items() if count > 1), None):
        yield Refusal("link.stations", f"two stations have the name {twice[:60]!r}; rename one")


def _orbit(settings: Settings, orbit: Orbit) -> Iterator[Refusal]:
    if not orbit.moves and orbit.elevation is None:
        yield Refusal(
            "link.orbit",
            "add elevation for a frozen geometry, inclination for a circular orbit, "
            "or file for real satellites",
        )
    elif orbit.altitude is None and not orbit.file:
        yield Refusal("link.orbit", "add the altitude, such as altitude: 600 km")
    elif orbit.inclination is not None and (orbit.altitude or 0) < _LOWEST_ORBIT_KM:
        yield Refusal("link.orbit.altitude", f"no orbit is under {_LOWEST_ORBIT_KM} km; raise it")
    if not orbit.moves:
        return
    if not orbit.file and orbit.satellites > limits.SATELLITES:
        yield Refusal(
            "link.orbit.planes link.orbit.per_plane",
            f"{orbit.satellites:,} satellites pass the limit; use at most {limits.SATELLITES:,}",
        )
    if orbit.min_elevation is None:
        yield Refusal("link.orbit", "say how low terminals send, such as min_elevation: 10 deg")
    if not EXPERIMENTS[settings.experiment].has_time:
        yield Refusal(
            "link.orbit experiment",
            f"a satellite that moves needs time, and the {settings.experiment} experiment has "
            "none; freeze it with link.orbit.elevation, or use experiment network",
        )
    if orbit.file and not orbit.start:
        newest = max(each.epoch for sets in orbit.file.elements for each in sets)
        yield Refusal(
            "link.orbit", f"say when the run begins, such as start: {newest:%Y-%m-%dT%H:%MZ}"
        )
    elif orbit.file:
        yield from _elements(orbit)


def _elements(orbit: Orbit) -> Iterator[Refusal]:
    oldest = max(satellites_of(orbit).uses(0), key=lambda use: use.age)
    if oldest.age > _USELESS:
        yield Refusal(
            "link.orbit.start link.orbit.file",
            f"{_dated(oldest.elements)}, over a year from the start, and say nothing of where it "
            "then is; move link.orbit.start, or get elements of that time",
        )


def lost_satellites(settings: Settings) -> Iterator[str]:
    """Yield a fault for each satellite that decays or fails in SGP4 before the run ends."""
    if not settings.link.orbit.file:
        return
    end_s = (
        settings.frames(settings.warmup) + settings.frames(settings.duration)
    ) * settings.frame_s
    last_s = max(settling.last_arrival_s(settings, group) for group in settings.terminals)
    if settings.stop.has_rule:  # the duration is only a cap
        end_s = min(end_s, max(_FRESH.total_seconds(), last_s))
    if settings.duration.at_least:
        end_s = max(end_s, last_s)
    satellites = satellites_of(settings.link.orbit)
    for failure in satellites.failures(min(end_s, 100 * _USELESS.total_seconds())):
        fix = "remove it from the file, or keep the run nearer to its elements"
        yield f"{_lost(failure)}, before the run ends; {fix}"


def _lost(failure: Failure) -> str:
    return f"{failure.name} {failure.fault} by {failure.when:%Y-%m-%d %H:%M} UTC"


def _dated(elements: ElementSet) -> str:
    return f"the elements of {elements.name} are from {elements.epoch:%Y-%m-%d}"


def stale_elements(orbit: Orbit, end_s: float) -> Iterator[str]:
    """Yield notes on elements that fail, or are old, at some time of a run that ends at `end_s`."""
    satellites = satellites_of(orbit)
    for failure in satellites.failures(end_s)[:1]:  # a stop rule or a backlog kept the run going
        yield (
            f"{_lost(failure)}, and the run went on without it: remove it from link.orbit.file, "
            "or lower duration."
        )
    if stale := [use for use in satellites.uses(end_s) if use.age > _FRESH]:
        oldest = max(stale, key=lambda use: use.age)
        more = len({use.elements.name for use in stale}) - 1
        others = f", and those of {more} more are old too" if more else ""
        yield (
            f"Pass times may be minutes out: {_dated(oldest.elements)}, up to {oldest.age.days} "
            f"days from the run{others}. For real times, keep the run within two weeks of its "
            "elements."
        )


def group_refusals(settings: Settings, group: Group) -> Iterator[Refusal]:
    """Here `~` stands for the group's own path."""
    location = group.location
    if not settings.link.orbit.moves:
        return
    if not location.file and (location.latitude is None or location.longitude is None):
        yield Refusal(
            "~location link.orbit",
            "a satellite that moves needs to know where terminals are; give terminals.location as "
            "{latitude: 45 deg, longitude: 7 deg, radius: 300 km}, or {file: sites.csv}",
        )
    if location.file and isinstance(group.traffic, Replay) and group.traffic.file:
        sites, log = location.file.sites.names, group.traffic.arrivals
        # Terminals that are all numbers may stand for rows, unless some site has such a name.
        by_name = not log.keeps_numbers(log.needed) or not set(sites).isdisjoint(log.names)
        if sites and by_name and (strays := sorted(set(log.names) - set(sites))):
            yield Refusal(
                "~location.file ~traffic.file",
                f"of the traffic file's terminals, {len(strays)} would have no site, such as "
                f"{strays[0][:60]!r}; add them, or remove the sites' names to go by order",
            )
        counts = Counter(sites)
        if twice := next((name for name in log.names if counts[name] > 1), None):
            yield Refusal("~location.file", f"two sites have the name {twice[:60]!r}; keep one")


def idle_reason(settings: Settings, key: str, group: Group | None) -> str | None:
    """Return why a key of the link or of a location has no effect, if it has none."""
    orbit, (section, _, name) = settings.link.orbit, key.rpartition(".")
    if key in ("link.feeder_delay", "link.gain_db") and not orbit.is_given:
        return "without link.orbit"
    if key == "link.receivers" and orbit.moves:
        return "where satellites move, as each has one receiver"
    if key == "link.receivers" and settings.link.diversity == "none":
        return "with link.diversity none"
    if key == "link.eirp" and all(each.eirp is not None for each in settings.terminals):
        return "where every group has its own"
    if (section == "terminals.location" or key == "link.stations") and not orbit.moves:
        return "unless link.orbit has an inclination or a file"
    if section == "terminals.location" and group and group.location.file and name != "file":
        return "with terminals.location.file"
    if section == "link.orbit":
        kind = next((each for each in Orbit.rivals[0] if getattr(orbit, each) is not None), "")
        reads = {
            "elevation": ("altitude",),
            "inclination": ("altitude", "longitude", "min_elevation", *WALKER_KEYS),
            "file": ("start", "min_elevation"),
        }
        if kind and name not in (kind, *reads[kind]):
            return f"with link.orbit.{kind}"
    return None
