import importlib
import sys
import threading

import pytest

import mac
import sim
from sim.scenario.fingerprint import fingerprint
from tests.support import COLLISION

CELL = """
import dataclasses, functools, mac, numpy as np, helper
from helper import shift
WIDTH = 2
@functools.cache
def count(): return WIDTH
class Base(mac.RepetitionPolicy):
    @property
    def extra(self): return 0
@dataclasses.dataclass
class Mine(Base):
    first: int = 0
    weights = np.array([1.0])
    def choose_slots(self, context):
        start = context.rng.integers(5) + shift() + helper.STEP
        return [int(start) + n for n in range(count() + self.extra + self.first)]
"""


@pytest.fixture
def notebook(write, monkeypatch):
    """Run a cell as a notebook does, beside a module of the user's."""
    monkeypatch.syspath_prepend(write("STEP = 0\ndef shift(): return 0", "helper.py").parent)
    importlib.invalidate_caches()

    def run(cell):
        exec(cell, names := {"__name__": "__main__"})
        return names

    yield run
    sys.modules.pop("helper", None)


def key(names):
    return fingerprint(sim.load({"terminals": {"policy": names["Mine"]}}).points[0].settings)


def test_any_edit_that_a_class_can_reach_changes_its_key_and_running_it_again_does_not(notebook):
    edits = [
        ("integers(5)", "integers(6)"),
        ("WIDTH = 2", "WIDTH = 3"),
        ("return 0", "return 1"),
        ("first: int = 0", "first: int = 1"),
        ("[1.0]", "[2.0]"),
        ("return WIDTH", "return WIDTH + 1"),
    ]
    names = notebook(CELL)
    keys = [key(names), *(key(notebook(CELL.replace(*edit))) for edit in edits)]
    assert key(notebook("\n\n" + CELL)) == keys[0]
    names["helper"].STEP = 1
    assert len({*keys, key(names)}) == len(edits) + 2


def test_workers_run_the_class_as_it_is_in_memory(notebook):
    names = notebook(CELL)
    names["helper"].STEP = 1  # its file still says 0
    keys = COLLISION | {"duration": "20 frames", "terminals": {"policy": {"name": names["Mine"]}}}
    scenario = sim.load(keys | {"sweep": {"terminals.policy.first": [0, 1]}})
    assert sim.run(scenario, jobs=2) == sim.run(scenario, jobs=1)


def test_a_value_changed_after_loading_reuses_no_stored_point(tmp_path, undrawn):
    slots = [0]

    class Reader(mac.RepetitionPolicy):
        def choose_slots(self, context):
            return slots

    scenario = sim.load({"terminals": {"policy": Reader}, "duration": "2 frames"} | COLLISION)
    for count in 1, 2:
        sim.run(scenario, out=tmp_path, jobs=1)
        assert len(list(tmp_path.glob("points/*.json"))) == count
        slots.append(1)


def test_an_instance_or_what_cannot_travel_is_refused():
    class Locked(mac.RepetitionPolicy):
        lock = threading.Lock()

        def choose_slots(self, context):
            return [0]

    for policy, words in (Locked, "inside its __init__"), (Locked(), "give its class"):
        with pytest.raises(sim.InputError, match=f"terminals.policy: .*{words}"):
            sim.load({"terminals": {"policy": policy}})
