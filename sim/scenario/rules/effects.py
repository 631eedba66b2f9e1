"""Keys that were typed and have no effect."""

from collections.abc import Iterator
from typing import Any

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
    keys: list[tuple[str, str, bool, Group | None]]
    keys = [(path, path, changed, None) for path, changed in _leaves(settings, "")]
    for at, group in enumerate(settings.terminals):
        prefix = f"terminals.{at}." if listed else "terminals."
        keys += [
            (prefix + k, f"terminals.{k}", changed, group) for k, changed in _leaves(group, "")
        ]
    used = {key for _, key, _, group in keys if not _reason(settings, radio, key, group)}
    for path, key, changed, owner in keys:
        # One key can reach all groups, so it is idle only if it is for each of them.
        if path in typed and (changed or not all_typed) and key not in used:
            by_reason.setdefault(_reason(settings, radio, key, owner) or "", {})[key] = None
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


def _leaves(section: BaseModel, prefix: str) -> Iterator[tuple[str, bool]]:
    """Yield each key, and whether it differs from its default."""
    for name, field in type(section).model_fields.items():
        value: Any = getattr(section, name)
        if isinstance(value, BaseModel) and name != "traffic":
            yield from _leaves(value, f"{prefix}{name}.")
        elif name != "terminals":
            filled_in = name in ("max_collision", "snr_db", "traffic")
            yield (
                prefix + name,
                not filled_in and value != field.get_default(call_default_factory=True),
            )


def _reason(settings: Settings, radio: Radio, key: str, group: Group | None) -> str | None:
    def among(keys: tuple[str, ...]) -> bool:
        return any(f"{key}.".startswith(f"{each}.") for each in keys)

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
