"""Keys that were typed and have no effect."""

import functools
from collections.abc import Iterator

from pydantic import BaseModel

from sim.notes import Change, Note, info, warning
from sim.radio.models import MODELS
from sim.radio.models.base import RADIO_KEYS, REAL_BITS
from sim.scenario.experiments import EXPERIMENTS
from sim.scenario.experiments.base import SLIDING_KEYS
from sim.scenario.radio import Radio
from sim.scenario.rules import link_rules
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.schema.traffic import Poisson

_OF_MODELS = (*RADIO_KEYS, *(f"receiver.{key}" for each in MODELS.values() for key in each.options))


def idle_keys(settings: Settings, typed: set[str], *, all_typed: bool) -> tuple[Note, ...]:
    """Return a note for each reason why some of the `typed` paths have no effect.

    A resolved scenario types every key (`all_typed`), so there only changed values count.
    """
    radio, by_reason = Radio(settings), dict[str, dict[str, None]]()
    listed = any(path.startswith("terminals.0") for path in typed)
    keys: list[tuple[str, Group | None]]
    keys = [(path, None) for path in _leaves(settings, "", typed, all_typed)]
    for at, group in enumerate(settings.terminals):
        prefix = f"terminals.{at}." if listed else "terminals."
        keys += [
            (f"terminals.{path.removeprefix(prefix)}", group)
            for path in _leaves(group, prefix, typed, all_typed)
        ]
    for key, owner in keys:
        # One key can reach all groups, so it is idle only if it is for each of them.
        reason = _reason(settings, radio, key, owner)
        others = settings.terminals if owner else ()
        if reason and all(_reason(settings, radio, key, group) for group in others):
            by_reason.setdefault(reason, {})[key] = None
    notes = [_note(list(own), reason) for reason, own in by_reason.items()]
    return (*notes, *dict.fromkeys(_idle_powers(settings)), *_left_out(radio))


def _left_out(radio: Radio) -> Iterator[Note]:
    if not radio.left_out:
        return
    faults = _listed([REAL_BITS[key].fault for key in radio.left_out])
    finding = f"The {radio.name} model has no real bits, so it leaves out {faults}"
    if radio.setup.format.overhead_bits:
        finding += ". The checks' bits still come off the payload"
    change = Change("to count those losses, use", "receiver.model", "waveform")
    yield warning("left_out", finding, [change])


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _idle_powers(settings: Settings) -> Iterator[Note]:
    for group in (group for group in settings.terminals if not group.policy.plugin):
        if not isinstance(given := group.policy.options.get("powers_db"), dict | list):
            continue
        degrees = set(given) if isinstance(given, dict) else {len(given)}
        if idle := sorted(degrees - group.replica_shares(settings.frame.slots).keys()):
            key, counts = "terminals.policy.powers_db", " or ".join(map(str, idle))
            text = f"{key} for {counts} replicas has no effect as no packet has so many."
            yield info("idle_powers", text, [key])


def _leaves(section: BaseModel, prefix: str, typed: set[str], only_changed: bool) -> Iterator[str]:
    """Yield the `typed` paths of single values, or only those that differ from their default."""
    for name, value in vars(section).items():
        if (path := prefix + name) not in typed or name == "terminals":
            continue
        if isinstance(value, BaseModel) and name != "traffic":
            yield from _leaves(value, f"{path}.", typed, only_changed)
        elif not only_changed or (
            name not in ("max_collision", "snr_db", "traffic")  # these are filled in
            and value != type(section).model_fields[name].get_default(call_default_factory=True)
        ):
            yield path


@functools.cache
def _prefixes(keys: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{key}." for key in keys)


def _reason(settings: Settings, radio: Radio, key: str, group: Group | None) -> str | None:
    def among(keys: tuple[str, ...]) -> bool:
        return f"{key}.".startswith(_prefixes(keys))

    experiment = EXPERIMENTS[settings.experiment]
    if among(experiment.ignored(settings)):
        return f"in the {experiment.name} experiment"
    if key in SLIDING_KEYS and not settings.own_frames:
        return "with frame.start common"
    if key == "receiver.crc_bits" and "receiver.error_detection" in radio.left_out:
        return None  # it still takes its share of the payload
    if among(_OF_MODELS):
        if not among((*radio.kind.reads, *(f"receiver.{name}" for name in radio.kind.options))):
            return f"on the {radio.name} model"
        if key in radio.unused:
            return radio.unused[key]
    if key == "stop.metric" and not settings.stop.precision:
        return "without stop.precision"
    if key == "terminals.queue_limit" and group and group.keeps_newest:
        return "with terminals.queue newest"
    if key == "terminals.backoff" and group and not group.retries:
        return "without terminals.retries"
    if key == "terminals.count" and group and not experiment.has_time and not group.policy.plugin:
        traffic = group.traffic
        if isinstance(traffic, Poisson) and not traffic.interval:
            return f"in the {experiment.name} experiment"
    return link_rules.idle_reason(settings, key, group)


def _note(keys: list[str], reason: str) -> Note:
    subject = f"{_listed(keys)} {'have' if keys[1:] else 'has'}"
    return info("idle_key", f"{subject} no effect {reason}.", keys)
