"""A scenario with every default filled in, which runs again as it stands."""

import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from sim.scenario.loading import Scenario
from sim.scenario.portable import portable_keys
from sim.source import KEYED_LIBRARIES, model_version
from sim.version import __version__

_LIBRARIES = (*KEYED_LIBRARIES, "numba", "simpy", "galois")


def resolved_yaml(scenario: Scenario, out: Path = Path()) -> str:
    """Return `resolved.yaml` for the folder `out`, which is to hold the `portable.copies`."""
    points = {
        f"{number}: {', '.join(map(str, point.parameters.values()))}": portable_keys(
            point.settings, out
        )
        for number, point in enumerate(scenario.points)
    }
    document = {"name": scenario.name} | with_variants(points)
    document["versions"] = {
        "seekdecode": __version__,
        "model": model_version(),
        "python": platform.python_version(),
        **{library: metadata.version(library) for library in _LIBRARIES},
    }
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # libyaml's is several times as fast
    return yaml.dump(
        document,
        Dumper=dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def with_variants(points: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Return what all points share, and then each point as a variant with what is its own."""
    shared = _shared(list(points.values()))
    variants = {name: _own(keys, shared) for name, keys in points.items()}
    return shared | ({"variants": variants} if len(points) > 1 else {})


_WHOLE = ("policy", "decoder", "control", "code", "curve", "orbit", "location", "gain_db")
"""Mappings whose keys make sense only together."""


def _shared(points: list[dict[str, Any]]) -> dict[str, Any]:
    shared = {}
    for key, value in points[0].items():
        values = [point.get(key) for point in points]
        if all(other == value for other in values):
            shared[key] = value
        elif key not in _WHOLE and all(isinstance(other, dict) for other in values):
            shared[key] = _shared([point[key] for point in points])
    return shared


def _own(keys: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _own(value, shared[key]) if key in shared else value
        for key, value in keys.items()
        if shared.get(key) != value
    }
