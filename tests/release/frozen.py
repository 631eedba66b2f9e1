"""Opening a release's fixtures, and holding today's results to them."""

import json
import shutil
from pathlib import Path

import pytest

import sim
from sim.views.exports import as_json
from tests.support import leaves


class Release:
    def __init__(self, version):
        self.path = Path(__file__).parent / version

    def json(self, name):
        return json.loads((self.path / f"{name}.json").read_text())

    def scenario(self, name):
        return sim.load(self.path / "scenarios" / f"{name}.yaml")

    def copy(self, folder, tmp_path):
        return shutil.copytree(self.path / folder, tmp_path / "out")

    def assert_same_figures(self, results, name):
        """Intervals and notes may be corrected. They must still be there."""
        now, then = leaves(json.loads(as_json(results))), leaves(self.json(f"results/{name}"))
        then = {path: leaf for path, leaf in then.items() if "notes" not in path}
        assert then.keys() <= now.keys()
        for path, leaf in then.items():
            if path[-1] not in ("low", "high"):
                expected = pytest.approx(leaf, 1e-9) if type(leaf) is float else leaf
                assert now[path] == expected, path


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
