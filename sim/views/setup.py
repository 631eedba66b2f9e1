"""What was simulated, in words.

It reads the keys of each point as they are stored, by any release. To load them as a scenario could
run a plug-in's code.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models import MODELS
from sim.scenario.experiments import EXPERIMENTS
from sim.views.wording import printable, span

Keys = Mapping[str, Any]
Rows = list[tuple[str, str]]
"""Each topic with its text."""
_Facts = Iterator[tuple[str, object]]
"""Phrases with a place for a value, each with its value. One whose value is None is left out."""

_MOST_GROUPS, _MOST_VALUES = 3, 4
_MODELS = {
    "waveform": "real bits (waveform)",
    "table": "stored outcomes of slots (table)",
    "sinr": "by each burst's SINR (sinr)",
    "collision": "by collisions alone (collision)",
}
_STARTS = {"common": "common", "slot": "slotted own", "any": "unslotted own"}
_FADINGS = {"none": "no", "rayleigh": "Rayleigh", "rice": "Rice"}
_LEVELS = {"snr_db": "SNR {} dB", "esn0_db": "Es/N0 {} dB", "ebn0_db": "Eb/N0 {} dB"}
_PHASES = {"aligned": "one phase for all bursts, as in the paper", "random": "random phases"}


def rows(points: Sequence[Keys], changes: Sequence[str], moved: str = "") -> Rows:
    """Return a row for each topic. `changes` are those of `--set`.

    A search says what it has `moved`, in place of a duration that its trials do not keep.
    """
    groups = [(keys, each) for keys in points for each in _groups(keys)]
    names = list(dict.fromkeys(each.get("name") for _, each in groups))
    fleets = {f"Traffic, each of {len(names)} groups" if names[1:] else "Traffic": groups}
    if 1 < len(names) <= _MOST_GROUPS:
        fleets = {f"Traffic, {n}": [g for g in groups if g[1].get("name") == n] for n in names}
    found = {
        "Scheme": _merged(_scheme(*each) for each in groups),
        **{title: _merged(_traffic(*each) for each in own) for title, own in fleets.items()},
        "Receiver": _merged(map(_receiver, points)),
        "Channel": _merged(map(_channel, points)),
        "Link": _merged(map(_link, points)),
        "Search" if moved else "Duration": moved or _merged(map(_run, points)),
        "Set": "; ".join(changes),
    }
    return [(printable(title), printable(text)) for title, text in found.items() if text]


def _merged(subjects: Iterable[_Facts]) -> str:
    """Return each phrase once, with all the values that it has."""
    every = [
        {phrase: _text(value) for phrase, value in each if value is not None} for each in subjects
    ]
    texts = []
    for phrase in dict.fromkeys(phrase for each in every for phrase in each):
        own = [each[phrase] for each in every if phrase in each]
        values = _listed(list(dict.fromkeys(own)))
        texts.append(phrase.format(values) + (" (not in all)" if len(own) < len(every) else ""))
    return "; ".join(texts)


def _listed(values: list[str]) -> str:
    """Return a few values in full, many numbers as their range, and many words in part."""
    *others, last = values
    if len(values) <= _MOST_VALUES:
        return f"{', '.join(others)} or {last}" if others else last
    if all(re.fullmatch(r"-?[0-9,.]+(e[-+][0-9]+)?", each) for each in values):
        least, *_, most = sorted(values, key=lambda each: float(each.replace(",", "")))
        return f"{least} to {most}"
    return f"{', '.join(values[: _MOST_VALUES - 1])} or {len(values) - _MOST_VALUES + 1} others"


def _text(value: object) -> str:
    """Return a key's value without its folders, its idle options or its needless digits."""
    if isinstance(value, dict):
        head = next((key for key in ("name", "model", "file") if key in value), None)
        given = {k: v for k, v in value.items() if k != head and v is not None and v is not False}
        options = ", ".join(f"{key}: {_text(each)}" for key, each in given.items())
        name = _text(value[head]) if head else ""
        return f"{name} ({options})".strip() if options else name
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:,.10g}"
    if match := re.fullmatch(r"(-?[0-9.]+(?:e[-+][0-9]+)?) (\S+)", text := str(value)):
        return span(float(match[1])) if match[2] == "s" else f"{float(match[1]):,.10g} {match[2]}"
    return re.sub(r"^.*[/\\](?=[^/\\]*\.[A-Za-z][^/\\]*$)", "", text)


def _groups(keys: Keys) -> list[Keys]:
    groups = keys.get("terminals", [])
    return groups if isinstance(groups, list) else [groups]


def _experiment(keys: Keys) -> str:
    return str(keys.get("experiment", "network"))


def _is_network(keys: Keys) -> bool:
    return _experiment(keys) == "network"


def _model(keys: Keys) -> str:
    return EXPERIMENTS[_experiment(keys)].model or _text(keys.get("receiver", {}).get("model", ""))


def _reads(keys: Keys, key: str) -> bool:
    """Return whether a key matters to the receiver model. A plug-in gets the channel's levels."""
    cancellation = CANCELLATIONS.get(keys.get("receiver", {}).get("cancellation"))
    if cancellation and key in cancellation.ignores:
        return False
    return key in MODELS[name].reads if (name := _model(keys)) in MODELS else key == "channel"


def _scheme(keys: Keys, group: Keys) -> _Facts:
    if _experiment(keys) == "slot":
        yield "collisions of {} packets", keys.get("users")
        return
    policy, frame = group.get("policy"), keys.get("frame", {})
    if match := re.fullmatch(r"fixed \(replicas: (\d+)\)", _text(policy)):
        policy = "1 replica" if match[1] == "1" else f"{match[1]} replicas"
    yield "{}", policy
    yield "{} frames", _STARTS.get(frame.get("start", "common"))
    yield "{} slots a frame", frame.get("slots")
    if frame.get("carriers", 1) > 1:
        yield "carriers: {}, and loads are per carrier", frame["carriers"]
    if _is_network(keys):
        yield "retries: {}", group.get("retries")
        yield "deadline {}", group.get("deadline")
    control = keys.get("receiver", {}).get("control")
    yield "load control {}", control.get("name") if isinstance(control, dict) else control


def _traffic(keys: Keys, group: Keys) -> _Facts:
    if _experiment(keys) == "slot":
        return
    traffic = group.get("traffic", {})
    traffic = traffic if isinstance(traffic, dict) else {"model": traffic}
    if _is_network(keys) or "interval" in traffic:
        yield "{} terminals", group.get("count")
    if traffic.get("model") == "poisson":
        traffic = traffic | {"model": "Poisson"}
    phrases = {
        "model": "{} arrivals",
        "load": "load {} packets/slot",
        "interval": "every {}",
        "message": "messages of {}",
        "window": "within {}",
        "file": "from {}",
    }
    yield from ((phrase, traffic.get(key)) for key, phrase in phrases.items())


def _receiver(keys: Keys) -> _Facts:
    own, model = keys.get("receiver", {}), _model(keys)
    yield "{}", _MODELS.get(model, model) or None
    if _reads(keys, "receiver.decoder"):
        yield "decoder {}", own.get("decoder")
    if _reads(keys, "receiver.max_collision") and _experiment(keys) != "slot":
        yield "packets in a slot: up to {}", own.get("max_collision")
    if model == "sinr":
        yield "threshold {} dB", own.get("threshold_db")
    if model in MODELS:
        yield "{} cancellation", own.get("cancellation", "none").replace("none", "no")
    if model == "waveform":
        yield "{} error detection", own.get("error_detection", "ideal").replace("crc", "CRC")
        yield "{} headers", own.get("headers")


def _channel(keys: Keys) -> _Facts:
    if not _reads(keys, "channel"):
        yield "no noise or fading", ""
        return
    own = keys.get("channel", {})
    yield "{} fading", _FADINGS.get(own.get("fading"), own.get("fading"))
    yield from ((phrase, own.get(key)) for key, phrase in _LEVELS.items())
    if "g_over_t" in keys.get("link", {}):
        yield "levels from the link budget", ""
    yield "power spread {} dB", own.get("spread_db") or None
    yield "shadowing {} dB", own.get("shadowing", {}).get("sigma_db")
    yield "shadows last {}", own.get("shadowing", {}).get("lasts")
    yield "{} terrain", own.get("terrain")
    if _model(keys) in ("waveform", "table"):
        yield "{}", _PHASES.get(own.get("phase", "aligned"))
    yield "{} modulation", keys.get("modulation", "bpsk").upper()
    yield "code {}", keys.get("code")


def _link(keys: Keys) -> _Facts:
    link = keys.get("link", {})
    orbit = link.get("orbit", {})
    yield "orbit at {}", orbit.get("altitude")
    yield "orbits from {}", orbit.get("file")
    if (satellites := orbit.get("planes", 1) * orbit.get("per_plane", 1)) > 1:
        yield "{} satellites", satellites
    if link.get("receivers", 1) > 1:
        yield "{} receivers", link["receivers"]
    yield "diversity {}", link.get("diversity")
    if _is_network(keys):
        yield "{} Bd", link.get("symbol_rate")
        yield "propagation {}", link.get("propagation")


def _run(keys: Keys) -> _Facts:
    if _experiment(keys) != "bound":
        stop = keys.get("stop", {})
        has_rule = "precision" in stop or "lost_packets" in stop
        yield "up to {}" if has_rule else "{}", keys.get("duration", "until the traffic settles")
        yield "until {} packets are lost", stop.get("lost_packets")
        yield "to a precision of {}", stop.get("precision")
        yield "warm-up {}", keys.get("warmup") if _is_network(keys) else None
        if keys.get("replications", 1) > 1:
            yield "{} replications", keys["replications"]
        yield "seed {}", str(keys.get("seed", 1))
    yield "experiment: {}", _experiment(keys)
