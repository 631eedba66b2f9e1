"""The JSON Schema for editors, made from the schema that checks scenarios."""

import warnings
from collections.abc import Mapping
from typing import Any

from sim.inputs.curves import AXES
from sim.scenario.plugins import choices
from sim.scenario.schema import traffic
from sim.scenario.schema.link import StationKeys
from sim.scenario.schema.settings import Group, Settings

_OPTION_TYPES = {
    "degrees": ["object", "string"],
    "powers_db": ["object", "array", "number", "string", "null"],
}
OPTIONS = {
    "replicas": "Replicas, in uniformly random slots.",
    "degrees": "Each number of replicas and its share of the packets, also as 0.5x^2 + 0.5x^3.",
    "p": "The chance of a replica in each slot.",
    "silent": "A packet that draws no slot waits a frame. With lost, that attempt has failed.",
    "first_at_once": "In own frames, one replica takes the first slot.",
    "powers_db": "Over the nominal: -3 for all, [0, -6] for each, or by degree, {2: -3, 8: 1}.",
    "threshold": "The high level holds while the mean load is above this.",
    "frames": "That mean is over so many.",
    "chance": "Of a back-off, at the low level.",
    "backoff_s": "Its length.",
    "high_chance": "Of a back-off, at the high level.",
    "high_backoff_s": "Its length.",
    "load": "The packets a slot to steer to.",
}
"""The arguments of the built-in policies and controllers."""
_FILE_CLASS = {"type": "string", "pattern": r"\.py:\w+$"}


def json_schema() -> dict[str, Any]:
    """Return the schema of the canonical spellings. The loader takes more, such as any case."""
    with warnings.catch_warnings(action="ignore"):  # some defaults are not JSON, and are left out
        schema, group = Settings.model_json_schema(), Group.model_json_schema()
        models = [model.model_json_schema() for model in traffic.MODELS.values()]
        station = StationKeys.model_json_schema()
    for model in models[1:]:
        model["required"] = ["model"]
    one = {"$ref": "#/$defs/Group"}
    schema["$defs"] |= group.pop("$defs") | {
        "Group": group,
        "terminals": {"anyOf": [one, {"type": "array", "items": one}]},
        "stations": {"anyOf": [station, {"type": "array", "items": station}, {"type": "null"}]},
        "traffic": {
            "anyOf": [*models, {"enum": list(traffic.MODELS)}, _plugin("model", traffic.MODELS)]
        },
        "policy": _choice(choices.POLICY),
        "model": _choice(choices.MODEL),
        "decoder": _choice(choices.DECODER),
        "control": {"anyOf": [*_choice(choices.CONTROL)["anyOf"], {"type": "null"}]},
        "curve": {
            "anyOf": [
                {"type": "null"},
                _closed({"file": {"type": "string"}, "axis": {"enum": list(AXES)}}),
            ]
        },
        "code": {
            "anyOf": [
                {"type": "string", "pattern": "^wimax-[0-9]+-[0-9]/[0-9][abAB]?$"},
                {"type": "string", "pattern": "^nr-[0-9]+-[0-9]+$"},
                _closed({"file": {"type": "string"}}),
            ]
        },
    }
    schema["properties"] |= {
        "name": {"type": "string", "description": "The title of the results."},
        "extend": {
            "type": "string",
            "description": "A file or bundled scenario that this one changes.",
        },
        "sweep": {
            "type": "object",
            "description": "Dotted keys, each with a list or {from, to, step}.",
        },
        "variants": {"type": "object", "description": "Named sets of changes to compare."},
        "definitions": {"description": "Not read: a place for YAML anchors."},
        "versions": {"description": "Not read: what ran a resolved scenario."},
    }
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "seekdecode scenario",
    }
    linked: dict[str, Any] = _linked(schema)
    return linked | head


def _closed(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _plugin(selector: str, built_in: Mapping[str, Any]) -> dict[str, Any]:
    name = {"type": "string", "not": {"enum": list(built_in)}}
    return {"type": "object", "properties": {selector: name}, "required": [selector]}


def _choice(kind: choices.Kind) -> dict[str, Any]:
    forms = [{"enum": list(kind.built_in)}, _FILE_CLASS, _plugin("name", kind.built_in)]
    for name, factory in kind.built_in.items():
        options = {
            key: {"type": _OPTION_TYPES.get(key, ["number", "string"]), "description": OPTIONS[key]}
            for key in choices.parameters(kind, factory)
        }
        forms.append(_closed({"name": {"const": name}} | options))
    return {"anyOf": forms}


def _linked(part: Any) -> Any:
    if isinstance(part, list):
        return [_linked(item) for item in part]
    if not isinstance(part, dict):
        return part
    if "x-definition" in part:
        return {"$ref": f"#/$defs/{part['x-definition']}", "description": part["description"]}
    if not isinstance(part.get("default", 0), int | bool) or part.get("maximum") == 0:
        part = {key: value for key, value in part.items() if key != "default"}  # they have units
    return {key: _linked(value) for key, value in part.items()}
