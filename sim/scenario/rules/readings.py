"""What was read from each of a point's data files, in a line, and what to know of it."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sim.notes import Change, Note, info, warning
from sim.quantities import TIMES
from sim.radio.stores import curve_store
from sim.scenario.radio import kind_of
from sim.scenario.schema.attachments import Attachment, CurveChoice
from sim.scenario.schema.settings import Settings
from sim.scenario.schema.traffic import Replay

_COMPARED_AT = 0.1
"""The word error rate at which a user's curve is set against the code's own."""
_FAR_DB = 1.5
"""Good codes of one size lie closer. A wrong axis moves a BPSK curve of rate 2/3 by 1.8 dB."""


def readings(settings: Settings) -> Iterator[Note]:
    for at, group in enumerate(settings.terminals):
        if isinstance(replay := group.traffic, Replay) and replay.file:
            log = replay.arrivals
            first_s, span_s = float(log.times_s[0]), float(np.ptp(log.times_s))
            late = f", from {_duration(first_s)} on" if first_s > max(span_s, 60) else ""
            rows = f"{_count(log.times_s.size, 'row')} of {_count(len(log.names), 'terminal')}"
            content = f"{rows} that span {_duration(span_s)}{late}, with {log.reading}"
            path = f"terminals.{at}.traffic" if settings.terminals[1:] else "terminals.traffic"
            notes = [*_spreading(replay, settings.frame_s, f"{path}.spread_stamps"), *log.notes]
            notes += _duplicates(replay, f"{path}.deduplicate")
            yield from _read(replay.file, content, *notes)
        if file := group.location.file:
            sites, content, notes, _ = file.site_list
            unmatched = _unmatched(sites.names, replay) if settings.link.orbit.moves else ()
            yield from _read(file, content, *notes, *unmatched)
    for file in filter(None, (station.file for station in settings.link.stations or ())):
        yield from _read(file, file.station_list.reading, *file.station_list.notes)
    if file := settings.link.orbit.file:
        satellites, notes = file.fleet
        epochs = sorted(each.epoch.date() for history in satellites for each in history)
        days = " to ".join(dict.fromkeys(map(str, (epochs[0], epochs[-1]))))
        content = f"{_count(len(satellites), 'satellite')}, with elements of {days}"
        sets = f", in {len(epochs):,} sets" if len(epochs) > len(satellites) else ""
        yield from _read(file, content + sets, *notes)
    if isinstance(choice := getattr(settings.receiver, "curve", None), CurveChoice):
        _, levels_db, _, reading, notes = choice.points
        span = f"{choice.axis} from {levels_db[0]:g} to {levels_db[-1]:g}"
        content = f"{_count(len(levels_db), 'point')}, with {span}, {reading}"
        yield from _read(choice.file, content, *notes, *_offset(choice, settings))


def _read(file: Attachment, content: str, *notes: Note) -> Iterator[Note]:
    yield info("file_read", f"Read {Path(file.path).name}: {content}.")
    yield from (note.prefixed(f"{Path(file.path).name}: ") for note in notes)


def _spreading(replay: Replay, frame_s: float, key: str) -> Iterator[Note]:
    step_s, spread_s = replay.arrivals.rounded_s, replay.spread_s(frame_s)
    coarse = f"Its {step_s:g} s stamps are coarser than the {frame_s:.4g} s frame"
    if not isinstance(replay.spread_stamps, bool):
        text = f"Each row comes up to {_duration(spread_s)} after its stamp, as {key} says."
        yield info("coarse_stamps", text, [key])
    elif spread_s and replay.arrivals.is_padded:
        finding = f"Its stamps all fall on steps of {_duration(step_s)}, so they are taken as "
        finding += "rounded, and rows are spread at random over that step"
        changes = [Change("set", key, "to the time within which terminals really send")]
        yield warning("padded_stamps", finding, [*changes, Change("to false if at once")])
    elif spread_s:
        text = f"{coarse}, so rows are spread at random within them. {key}: false turns that off."
        yield info("coarse_stamps", text, [key])
    elif step_s > frame_s:
        text = f"{coarse} and are not spread, so all rows of a stamp crowd into one frame."
        yield Note("coarse_stamps", "warning", (key,), text)


def _duplicates(replay: Replay, key: str) -> Iterator[Note]:
    if (found := replay.arrivals.duplicates) and replay.deduplicate:
        yield info("duplicates_removed", f"{found}, and are left out.", [key])
    elif found:
        found += ", as when several gateways hear one uplink. Each is sent as a packet"
        yield warning("duplicate_uplinks", found, [Change("set", key, "to true if they are one")])


def _unmatched(sites: Sequence[str], traffic: object) -> Iterator[Note]:
    names = traffic.arrivals.names if isinstance(traffic, Replay) and traffic.file else ()
    if sites and names and set(sites).isdisjoint(names):
        finding = "No site has the name of a terminal of the log, so terminal 0 takes the first row"
        yield warning("sites_by_row", finding, [Change("name them alike to match them by name")])


def _offset(choice: CurveChoice, settings: Settings) -> Iterator[Note]:
    """Say how far a user's curve lies from that of the scenario's code."""
    if "curve" not in kind_of(settings).options:
        return
    code, iterations = settings.code.load(), settings.receiver.max_iterations
    # Each of QPSK's two bits is a BPSK bit on half the energy.
    share = 1 / code.rate if choice.axis == "ebn0_db" else settings.symbol_bits
    own_db = curve_store.level_db_at(code, iterations, _COMPARED_AT) + 10 * math.log10(share)
    theirs_db = float(choice.load().levels_at(np.array([_COMPARED_AT]))[0])
    gap_db = theirs_db - own_db
    finding = (
        f"Its word errors fall to {_COMPARED_AT:g} at {choice.axis} {theirs_db:.1f}, which is "
        f"{abs(gap_db):.1f} dB {'above' if gap_db > 0 else 'below'} the scenario's own code"
    )
    if abs(gap_db) <= _FAR_DB:
        yield info("curve_offset", f"{finding}.")
    else:
        changes = [Change("check", key) for key in ("receiver.curve.axis", "code", "modulation")]
        yield warning("curve_far_from_code", finding, changes)


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def _duration(seconds: float) -> str:
    units = (86_400, "d"), (3600, "h"), (300, "min")
    unit = next((unit for size, unit in units if seconds >= 2 * size), "s")
    return f"{seconds / float(TIMES[unit]):.4g} {unit}"
