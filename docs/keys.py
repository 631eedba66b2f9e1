"""Write the page of scenario keys from the schema: `make docs`."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sim.scenario.json_schema import OPTIONS, json_schema
from sim.scenario.loading import STUDY_KEYS
from sim.scenario.plugins import choices
from sim.scenario.schema import traffic
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.syntax.section import Section

PAGE = Path(__file__).parent / "reference/keys.md"
_HEAD = """\
# Scenario keys

<!-- `make docs` writes this page from the schema. -->

Every key is optional. `terminals` is one group or a list of groups. [Input](input.md) says how
values are written, and editors complete them from `scenarios/scenario.schema.json`.
"""
_PARTS = {
    "": "The study and the run",
    "terminals": "Terminals",
    "frame": "The frame",
    "link": "The link",
    "channel": "The channel",
    "receiver": "The receiver",
}
_KINDS = {
    "terminals.policy": choices.POLICY,
    "receiver.model": choices.MODEL,
    "receiver.decoder": choices.DECODER,
    "receiver.control": choices.CONTROL,
}


class Row(NamedTuple):
    key: str
    default: Any
    meaning: str
    owners: tuple[str, ...] = ()
    """The traffic models, policies or controllers that take it."""


def _one_of(names: Iterable[str | None]) -> str:
    listed = ", ".join(f"`{name}`" for name in names if name)
    return listed and f"One of {listed}. "


def _section(section: type[Section], prefix: str) -> Iterator[Row]:
    defaults = section().model_dump(exclude_none=True)
    for name, field in section.model_fields.items():
        key, default, text = prefix + name, defaults.get(name), field.description or ""
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from _section(field.annotation, f"{key}.")
        elif key == "terminals":
            yield from _section(Group, "terminals.")
        elif key == "terminals.traffic":
            yield from _traffic(text)
        elif kind := _KINDS.get(key):
            yield from _choice(key, kind, field.default and field.default.name, text)
        else:
            with warnings.catch_warnings(action="ignore"):  # some defaults are not JSON
                known = section.model_json_schema()["properties"][name].get("enum", [])
            yield Row(key, default, _one_of(known) + text)


def _traffic(text: str) -> Iterator[Row]:
    yield Row("terminals.traffic.model", next(iter(traffic.MODELS)), _one_of(traffic.MODELS) + text)
    rows: dict[str, Row] = {}
    for name, model in traffic.MODELS.items():
        for row in _section(model, "terminals.traffic."):
            known = rows.get(row.key, row)
            rows[row.key] = known._replace(owners=(*known.owners, name))
    del rows["terminals.traffic.model"]
    for row in rows.values():
        yield row._replace(owners=()) if len(row.owners) == len(traffic.MODELS) else row


def _choice(key: str, kind: choices.Kind, default: str | None, text: str) -> Iterator[Row]:
    yield Row(key, default, f"{_one_of(kind.built_in)}Or `file.py:Class`. {text}")
    rows: dict[str, Row] = {}
    for name, factory in kind.built_in.items():
        for option, parameter in choices.parameters(kind, factory).items():
            value = factory().degrees if option == "degrees" else parameter.default
            known = rows.get(option, Row(f"{key}.{option}", value, OPTIONS[option]))
            rows[option] = known._replace(owners=(*known.owners, name))
    yield from rows.values()


def rows() -> list[Row]:
    study = json_schema()["properties"]
    return [Row(key, None, study[key]["description"]) for key in STUDY_KEYS] + [
        *_section(Settings, "")
    ]


def typed(row: Row) -> str:
    """Return a default as a user would write it."""
    if row.default is None or row.default == ():
        return ""
    text = str(row.default).lower() if isinstance(row.default, bool) else str(row.default)
    return re.sub(r"\.0\b", "", text) + " s" * row.key.endswith("_s")


def page() -> str:
    parts: dict[str, list[str]] = {part: [] for part in _PARTS}
    for row in rows():
        owners = ", ".join(f"`{name}`" for name in row.owners) + ": " * bool(row.owners)
        default, part = typed(row) and f" `{typed(row)}`", row.key.partition(".")[0]
        parts.get(part, parts[""]).append(f"| `{row.key}` |{default} | {owners}{row.meaning} |\n")
    head = "| Key | Default | Meaning |\n|---|---|---|\n"
    return _HEAD + "".join(
        f"\n## {_PARTS[at]}\n\n{head}{''.join(own)}" for at, own in parts.items()
    )


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
