"""The public surface of the product, as plain data."""

import contextlib
import dataclasses
import inspect
import io
import re

import mac
import phy
import sim
from sim.cli import main
from sim.scenario import bundled

COMMANDS = ("", "inspect", "report", "capacity", "optimize", "paper", "list", "copy", "schema")


def parameters(function):
    """Return [name, kind, default] of each parameter. One without a default has None."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _members(prefix, owner):
    names = {name for name in dir(owner) if not name.startswith("_")}
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    for name in sorted(names - set(dir(tuple)) - set(dir(ValueError))):
        member = getattr(owner, name, None)
        yield f"{prefix}.{name}", parameters(member) if inspect.isfunction(member) else None


def signatures():
    """Return the parameters of everything public that can be called, and None for the rest."""
    public = {
        f"{p.__name__}.{name}": getattr(p, name) for p in (phy, mac, sim) for name in p.__all__
    }
    public |= {f"phy.DECODERS[{name}]": each for name, each in phy.DECODERS.items()}
    public |= {f"mac.POLICIES[{name}]": each for name, each in mac.POLICIES.items()}
    found = {}
    for name, each in public.items():
        if name == "sim.Scenario":  # only its name is public, and only `load` makes one
            found[name] = None
            continue
        found[name] = parameters(each) if callable(each) else None
        if inspect.isclass(each):
            found.update(_members(name, each))
    return found


def flags():
    found = {}
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([*command.split(), "--help"])
        found[command] = sorted(set(re.findall(r"^  (--[a-z-]+)", text.getvalue(), re.M)))
    return found


def surface():
    return {"signatures": signatures(), "flags": flags(), "scenarios": list(bundled.scenarios())}
