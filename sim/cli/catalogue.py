"""The commands that hand out what comes with the product: `list`, `copy` and `schema`."""

import json
from argparse import Namespace
from pathlib import Path

import yaml

from sim.errors import InputError
from sim.scenario import bundled, portable
from sim.scenario.json_schema import json_schema
from sim.scenario.loading import load
from sim.scenario.syntax.suggestions import suggestion


def list_command(_: Namespace) -> int:
    for name, path in bundled.scenarios().items():
        print(f"{name:<22} {yaml.safe_load(path.read_bytes())['name']}")
    return 0


def schema_command(_: Namespace) -> int:
    print(json.dumps(json_schema(), indent=1))
    return 0


def copy_command(arguments: Namespace) -> int:
    name, known = arguments.name.removesuffix(".yaml"), bundled.scenarios()
    if name not in known:
        raise InputError(f"there is no bundled scenario {name}; {suggestion(name, known)}")
    scenario = load(known[name])
    copies = {arguments.folder / source.name: source.read_bytes() for source in scenario.files}
    for point in scenario.points:
        named = portable.copies(point.settings, arguments.folder)
        copies |= {arguments.folder / Path(path).name: data for path, data in named.items()}
    for target, data in copies.items():
        if target.is_symlink() or (
            target.exists() and (target.is_dir() or target.read_bytes() != data)
        ):
            raise InputError(f"{target} exists and will not be overwritten; copy to another folder")
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{arguments.folder} is not a folder; name a folder") from None
    for target, data in copies.items():
        target.write_bytes(data)
        print(target)
    return 0
