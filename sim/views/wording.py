"""The names and units of figures, and how numbers are written."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from mac.degrees import polynomial
from sim.measure.types import PointResult, Summary
from sim.notes import Note, warnings_first
from sim.scenario.loading import Parameter
from sim.stats.estimate import Estimate

_EVEN = 1.1
"""An interval is written with ± if its wider margin is at most this multiple of the other."""
_POINTS_A_CODE = 3
"""Notes with one code but different texts are shown for at most this many points."""
_TINY = 1e-3
"""A smaller value is written with significant digits, as fixed decimals would be mostly zeros."""
NO_BREAK = "\N{NO-BREAK SPACE}"
IN_HOURS_S = 7200
"""A time longer than two hours reads better in hours."""


class Label(NamedTuple):
    name: str
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


METRICS = {
    "offered_load": Label("Offered load", "packets/slot"),
    "throughput": Label("Throughput", "packets/slot"),
    "sum_rate": Label("Sum rate", "bit/symbol"),
    "goodput_bps": Label("Goodput", "bit/s"),
    "packet_loss_rate": Label("Packet loss rate", "of sent"),
    "failure_rate": Label("Loss and drop rate", "of finished"),
    "frame_error_rate": Label("Frame error rate", "of used frames"),
    "energy_per_packet": Label("Energy", "replicas/packet"),
    "energy_joules": Label("EIRP × time", "J/packet"),
    "delay_mean": Label("Delay, mean", "s"),
    "delay_p50": Label("Delay, median", "s"),
    "delay_p95": Label("Delay, 95th percentile", "s"),
    "delay_p99": Label("Delay, 99th percentile", "s"),
    "message_loss_rate": Label("Message loss rate", "of finished"),
    "message_delay_mean": Label("Message delay, mean", "s"),
    "message_delay_p99": Label("Message delay, 99th percentile", "s"),
    "battery_years": Label("Battery life", "years"),
    "age_mean": Label("Age of information, mean", "s"),
    "pass_wait_mean": Label("Wait for a pass, mean", "s"),
    "queue_mean": Label("Queue, mean", "packets/terminal"),
    "queue_max": Label("Queue, longest", "packets"),
    "esn0_db": Label("Es/N0, mean", "dB"),
    "feeder_bits": Label("Feeder link", "bit/packet"),
    "equation_bits": Label("Feeder link, for equations", "bit/packet"),
    "fairness": Label("Fairness", "Jain's index"),
    "header_miss_rate": Label("Missed headers", "of bursts"),
    "false_headers": Label("False headers", "per slot"),
    "gain_error": Label("Gain error, RMS", "noise amplitudes"),
    "innovative": Label("Innovative", "packets/slot"),
    "decoded": Label("Singly decoded", "packets/slot"),
}
_KEYS = {
    "load": Label("Load", "packets/slot"),
    "snr_db": Label("SNR", "dB"),
    "esn0_db": Label("Es/N0", "dB"),
    "ebn0_db": Label("Eb/N0", "dB"),
    "spread_db": Label("Power spread", "dB"),
    "threshold_db": Label("SINR threshold", "dB"),
    "snr_offset_db": Label("SNR offset", "dB"),
    "k_factor_db": Label("Rice factor", "dB"),
    "users": Label("Collision size", "packets"),
    "count": Label("Terminals"),
    "variant": Label("Variant"),
    "slots": Label("Frame length", "slots"),
    "frequency_offset": Label("Frequency offset", "Hz"),
    "frequency": Label("Frequency", "Hz"),
    "eirp": Label("EIRP", "dBW"),
    "g_over_t": Label("G/T", "dB/K"),
    "losses_db": Label("Losses", "dB"),
    "feeder_delay": Label("Feeder delay", "s"),
    "min_elevation": Label("Least elevation", "deg"),
    **{key: Label(key.capitalize(), "km") for key in ("altitude", "radius")},
    **{
        key: Label(key.capitalize(), "deg")
        for key in ("elevation", "inclination", "latitude", "longitude")
    },
    "control": Label("Load control"),
    "terrain": Label("Terrain"),
    "message": Label("Message"),
    "sigma_db": Label("Shadowing", "dB"),
    "lasts": Label("Shadowing lasts", "s"),
    "carriers": Label("Carriers"),
    "planes": Label("Planes"),
    "per_plane": Label("Satellites a plane"),
    "receivers": Label("Receivers"),
    "diversity": Label("Diversity"),
    "backoff": Label("Back-off"),
    "retries": Label("Retries"),
    "replicas": Label("Replicas"),
    "decoder": Label("Decoder"),
    "degrees": Label("Degrees"),
    "powers_db": Label("Power", "dB"),
    "modulation": Label("Modulation"),
    "symbol_rate": Label("Symbol rate", "Bd"),
    **{
        key: Label(key.capitalize(), "s")
        for key in ("interval", "propagation", "deadline", "jitter", "window", "start")
    },
}
_WHOLE_KEYS = {
    "link.orbit.start": Label("Start"),
    "frame.start": Label("Frame start"),
    "receiver.control.load": Label("Target load", "packets/slot"),
    "receiver.memory": Label("Receiver's memory"),
    "receiver.step": Label("Receiver's step"),
}
"""Keys whose last part alone would mislead."""
_OF_BATTERIES = {
    "capacity": (Label("Battery", "Wh"), 3600),
    "transmit": (Label("Sending power", "W"), 1),
    "receive": (Label("Listening power", "mW"), 1e-3),
    "sleep": (Label("Sleeping power", "µW"), 1e-6),
}
"""In the units of a data sheet, each with its size in the joules or watts of a parameter."""
CAUSES = {
    "faded": "it faded; no replica in a decodable slot was strong enough",
    "interference": "a replica was strong enough alone, but its collision was not resolved",
    "collision_limit": "every replica was in a slot over the collision limit",
    "unsolved": "it is in decoded XORs, but they do not determine it",
    "header_missed": "the header of its strongest replica was not detected",
    "false_equation": "a wrong word passed the CRC, or a right one was put down to another sender",
    "queue_full": "its terminal's queue was full",
    "deadline": "it could no longer arrive by its deadline",
    "seed_clash": "another terminal of its frame had picked the same seed",
    "silent": "its policy drew no slot for it",
    "replaced": "a newer packet of its terminal took its place",
    "discarded": "its policy gave it up",
    "no_station": "the satellites that decoded it never see a station",
}


PARTS = {
    "pass": "waiting for a pass",
    "queue": "in the queue",
    "frame": "waiting for the frame",
    "policy": "held by its policy",
    "air": "on the air",
    "propagation": "in propagation",
    "answer": "waiting for an answer",
    "backoff": "backing off",
    "stored": "on board, waiting for a station",
}
LATE = "it was decoded, but arrived after its deadline"


def part_names(own_frames: bool) -> Mapping[str, str]:
    """A sliding receiver may decode a packet long after its frame, and `air` lasts until then."""
    return PARTS | {"air": "on the air or awaiting decoding"} if own_frames else PARTS


def cause_names(start: str) -> Mapping[str, str]:
    """Return `CAUSES` as they read under a `frame.start`."""
    names = dict(CAUSES)
    if start != "common":
        names["seed_clash"] = "another frame that began in the same slot had the same seed"
    if start == "any":
        names["faded"] = "it faded; no replica was strong enough"
        names["collision_limit"] = "every replica overlapped more bursts than the limit allows"
    return names


def has_own_frames(point: PointResult) -> bool:
    """Only a common frame can fail as one, so only it has a frame error rate.

    Points from before release 0.3 lack that too, so words chosen by this must also fit them.
    """
    return "packet_loss_rate" in point.metrics and "frame_error_rate" not in point.metrics


def explained(causes: Iterable[str], points: Sequence[PointResult]) -> dict[str, str]:
    """Return each cause with what it means."""
    names = cause_names("any" if any(map(has_own_frames, points)) else "common")
    return {
        cause: f"{cause}: {names[cause].removeprefix('it faded; ')}" if cause in names else cause
        for cause in causes
    }


def lowered(name: str) -> str:
    """Return a label for the middle of a sentence. `SNR` and `Es/N0` stay."""
    return name[0].lower() + name[1:] if re.match(r"[A-Z][a-z]{2}", name) else name


def in_a_sentence(name: str) -> str:
    """Return "mean delay" for "Delay, mean"."""
    return " ".join(map(lowered, reversed(name.split(", "))))


def printable(text: str) -> str:
    """Return a user's text with control characters spelt out, so that they control nothing."""
    return "".join(c if c.isprintable() or c in "\n " else repr(c)[1:-1] for c in text)


def _of_battery(key: str) -> tuple[Label, float] | None:
    return _OF_BATTERIES.get(key.rpartition(".battery.")[2]) if ".battery." in key else None


def in_unit(key: str, value: float) -> float:
    """Return a swept number in the unit of its key's label."""
    return value / battery[1] if (battery := _of_battery(key)) else value


def key_label(key: str, grouped: bool = False) -> Label:
    """Return the label of a swept key, which names its group if the key does."""
    parts = key.split(".")
    label = _KEYS.get(parts[-1], Label(".".join(parts[1:]) or key))
    if battery := _of_battery(key):
        return (
            Label(f"{parts[1]}: " + battery[0].name, battery[0].unit) if parts[3:] else battery[0]
        )
    if key in _WHOLE_KEYS:
        return _WHOLE_KEYS[key]
    if parts[0] == "terminals" and parts[2:] and parts[1] not in ("traffic", "policy", "location"):
        return Label(f"{parts[1]}: {label.name.removeprefix(f'{parts[1]}.')}", label.unit)
    if grouped and parts[0] == "terminals" and parts[-1] in ("load", "count"):
        return Label(f"{label.name} of each group", label.unit)
    return label


def plain(value: Parameter) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else printable(str(value))


def swept(key: str, value: Parameter) -> str:
    """Return a key's value, with degrees as papers print them."""
    if key.endswith(".degrees") and (pairs := re.findall(r"([0-9]+): ([^,}]+)", str(value))):
        with contextlib.suppress(ValueError):
            return polynomial({int(degree): float(share) for degree, share in pairs})
    return plain(in_unit(key, value) if isinstance(value, float) else value)


def setting(key: str, value: Parameter) -> str:
    """Return `SNR 15 dB`, or a variant's name."""
    if key == "variant":
        return plain(value)
    name, unit = key_label(key)
    return f"{name} {swept(key, value)} {unit if isinstance(value, int | float) else ''}".strip()


def describe(parameters: dict[str, Parameter]) -> str:
    return ", ".join(setting(key, value) for key, value in parameters.items())


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    if isinstance(value, int) or abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}" if value else "0"


def interval(estimate: Estimate) -> str:
    if estimate.low is None and estimate.high is None:
        return "–"
    if estimate.value == 0 and estimate.high:
        return f"below {number(estimate.high, 2)}"
    if estimate.high is None:
        return f"above {number(estimate.low)}"
    if estimate.low is None:
        return f"up to {number(estimate.high)}"
    return f"{number(estimate.low)} to {number(estimate.high)}"


def brief(estimate: Estimate | None) -> str:
    """Return `1.43 ±0.02`, a lopsided or open interval in brackets, or `<0.003` for none seen."""
    if estimate is None or estimate.value is None:
        return "–"
    value, low, high = estimate.value, estimate.low, estimate.high
    if value == 0 and high:
        return f"<{high:.2g}"
    if low == high:
        return number(value)
    if low is None or high is None:  # the bare value would pass for an exact one
        return f"{number(value, 3)} [{number(low, 3)}, {number(high, 3)}]"
    narrow, wide = sorted((high - value, value - low))
    if wide > _EVEN * narrow or low == 0 < wide - narrow or abs(value) < _TINY:
        places = math.log10(max(abs(value), wide) / max(narrow, wide / 10))
        digits = min(max(math.ceil(places) + 1, 2), 7)
        return f"{number(value, digits)} [{number(low, digits)}, {number(high, digits)}]"
    decimals = min(
        max(1 - math.floor(math.log10(wide / 0.4)), 0),
        4 if wide > 1e-4 else 6 if wide > 1e-6 else 9,
    )
    return f"{value:,.{decimals}f} ±{wide:,.{decimals}f}"


def signed(difference: Estimate | None) -> str:
    """Return `+0.012 ±0.004` or `+0.012 [+0.009, +0.018]`, with the digits that it warrants."""
    if difference is None or difference.value is None:
        return "–"
    value, low, high = difference.value, difference.low, difference.high
    if (low is None) != (high is None):
        ends = ("–" if end is None else f"{end:+.3g}" for end in (low, high))
        return f"{value:+.3g} [{', '.join(ends)}]"
    if low is None or high is None or math.isclose(low, high, abs_tol=1e-12):
        return f"{value:+.4g}" if abs(value) > 1e-12 else "0"
    decimals = max(1 - math.floor(math.log10(high - low)), 0)
    if decimals > 6:
        return f"{value:+.2e} [{low:+.2e}, {high:+.2e}]"
    narrow, wide = sorted((high - value, value - low))
    if (
        wide <= _EVEN * narrow and not narrow < abs(value) < wide
    ):  # so ± agrees on whether 0 is inside
        return f"{value:+z,.{decimals}f} ±{wide:,.{decimals}f}"
    return f"{value:+z,.{decimals}f} [{low:+,.{decimals}f}, {high:+,.{decimals}f}]"


def in_hours(estimate: Estimate, unit: str) -> tuple[Estimate, str]:
    """Return a long time in hours, and any other figure as it is."""
    is_long = unit == "s" and abs(estimate.value or 0) > IN_HOURS_S
    return (estimate.scaled(1 / 3600), "h") if is_long else (estimate, unit)


def duration(seconds: float) -> str:
    """Return `0.356 s` or `21.7 h`."""
    return f"{number(seconds / 3600, 3)} h" if seconds > IN_HOURS_S else f"{number(seconds, 3)} s"


def tied(sentence: str) -> str:
    """Return it with no-break spaces, so that no line ends between a value and its interval."""
    return re.sub(r" (±|\[[^\]]{,40}\])", lambda match: match[0].replace(" ", NO_BREAK), sentence)


def span(seconds: float) -> str:
    """Return a time that was typed, without trailing zeros."""
    return f"{seconds / 3600:.6g} h" if seconds > IN_HOURS_S else f"{seconds:.6g} s"


def quantity(estimate: Estimate, unit: str, write: Callable[[Estimate], str] = brief) -> str:
    """Return a figure with its unit."""
    estimate, unit = in_hours(estimate, unit)
    return "–" if estimate.value is None else f"{write(estimate)} {unit}"


def column(
    label: Label, estimates: Iterable[Estimate | None], write: Callable[[Estimate], str] = brief
) -> list[str]:
    """Return a heading and its cells. If any is in hours, each cell has its own unit."""
    known = [each or Estimate() for each in estimates]
    if all(in_hours(each, label.unit)[1] == label.unit for each in known):
        return [str(label), *map(write, known)]
    return [label.name, *(quantity(each, label.unit, write) for each in known)]


def limits(
    loss: float | None, delay_s: float | None, years: float | None, of_messages: bool
) -> list[str]:
    """Return a search's targets in words."""
    found = [
        loss and f"at most {100 * loss:g} %{' of the messages' * of_messages} lost or dropped",
        delay_s and f"99 % of the delays within {span(delay_s)}",
        years and f"a battery life of {years:g} {'year' if years == 1 else 'years'}",
    ]
    return [each for each in found if isinstance(each, str)]


def status(point: PointResult) -> str:
    """Return what ended a point, unless that was simply its duration."""
    words = ["failed"] if point.error else ["unstable"] if point.unstable else []
    if point.stopped_by not in (None, "duration"):
        words.append(str(point.stopped_by))
    return ", ".join(words)


def prefix(parameters: dict[str, Parameter]) -> str:
    """Return what names a point at the start of a line, or nothing if it is the only one."""
    return f"{describe(parameters)}: " if parameters else ""


def subjects_title(points: Sequence[PointResult]) -> str:
    """Return the heading of a column that names the `subjects`."""
    if len(points) == 1:
        return "Group"
    title = "Variant" if list(points[0].parameters) == ["variant"] else "Point"
    return f"{title}, group" if any(point.groups for point in points) else title


def subjects(points: Sequence[PointResult]) -> Iterator[tuple[str, Summary]]:
    """Yield each group of each point, with its name in a table."""
    for point in points:
        where = describe(point.parameters) if len(points) > 1 else ""
        own: dict[str, Summary] = {**point.groups} or {"": point}
        for group, summary in own.items():
            yield ", ".join(filter(None, (where, printable(group)))) or "All", summary


class Noted(Protocol):
    @property
    def parameters(self) -> dict[str, Parameter]: ...

    @property
    def diagnoses(self) -> tuple[Note, ...]: ...


def notes_of(points: Sequence[Noted]) -> tuple[Note, ...]:
    """Return each note once, warnings first, with the points that it holds for."""
    holders: dict[Note, list[int]] = {}
    for at, point in enumerate(points):
        for note in point.diagnoses:
            holders.setdefault(note, []).append(at)
    found, named, others = [], dict[str, set[int]](), dict[str, dict[int, Note]]()
    for note, own in holders.items():
        where = ""
        if len(own) < len(points):
            firsts = named.setdefault(note.code, set())
            if len(firsts | {own[0]}) > _POINTS_A_CODE and note.code != "unclassified":
                others.setdefault(note.code, {}).update(dict.fromkeys(own, note))
                continue
            firsts.add(own[0])
            more = f" (and {len(own) - 1} more)" if len(own) > 1 else ""
            where = f"{describe(points[own[0]].parameters)}{more}: "
        found.append(note.prefixed(where))
    for code, rest in others.items():
        last = max(at for at, note in enumerate(found) if note.code == code)
        text = f"{found[last].text} Further points with such a note: {len(rest)}. --json has all."
        found[last] = replace(found[last], text=text)
    return warnings_first(replace(note, text=printable(note.text)) for note in found)
