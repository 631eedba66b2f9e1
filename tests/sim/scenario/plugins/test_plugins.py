import pytest

import sim
from sim.scenario.fingerprint import fingerprint
from sim.scenario.plugins.plugin import installed
from tests.support import COLLISION, FRAME_S, LOSSLESS, point

POLICY = """\
from mac import RepetitionPolicy

class Mine(RepetitionPolicy):
    def choose_slots(self, context):
        {}
"""


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("return 1 / (context.frame - 3) and [0]", 5, "raised ZeroDivisionError in frame 3"),
        ("raise SystemExit", 5, "raised SystemExit in frame 1"),
        ("return [1, 1]", 4, "returned [1, 1] in frame 1, which repeats a slot"),
        ("return [10]", 4, "in frame 1, which has a slot out of range"),
        ("return [-1]", 4, "out of range"),
        ("return [1.5]", 4, "not a list of whole numbers"),
        ("pass", 4, "returned None in frame 1"),
        ("return [", 5, "SyntaxError"),
    ],
)
def test_a_faulty_policy_stops_the_run_with_its_name_line_and_frame(
    body, line, message, write, cli
):
    write(POLICY.format(body), "mine.py")
    status, _, err = cli(write(COLLISION | {"terminals": {"policy": "mine.py:Mine"}}))
    assert status == 2
    assert f"mine.py:{line}: mine.py:Mine " in err
    assert message in err


def test_a_policy_has_its_options_its_own_state_the_context_and_outcomes(write):
    source = """\
from mac import RepetitionPolicy

class Spy(RepetitionPolicy):
    made = []

    def __init__(self, Base: int, wait_s: float, extra=None):
        self.options, self.contexts, self.outcomes = (Base, wait_s, extra), [], []
        Spy.made.append(self)

    def choose_slots(self, context):
        self.contexts.append(context)
        return [0] if context.age > self.options[1] else []

    def on_outcome(self, delivered):
        self.outcomes.append(delivered)
"""
    policy = {
        "name": f"{write(source, 'spy.py')}:Spy",
        "base": "03",
        "wait_s": "100ms",
        "extra": [1, 2.5],
    }
    traffic = {"model": "replay", "file": write("time,terminal\n0,a\n0,b\n3,a", "t.csv")}
    keys = {
        "terminals": {
            "policy": policy,
            "traffic": traffic,
            "retries": 1,
            "backoff": 0,
            "deadline": "9 s",
        }
    }
    scenario = sim.load(COLLISION | keys)
    sim.run(scenario, jobs=1)
    a, b = scenario.points[0].settings.terminals[0].policy.load().made[-2:]
    assert a.options == (3, 0.1, [1, 2.5])
    assert (a.outcomes, b.outcomes) == ([False, False, True], [False, False])
    assert [(c.frame, c.attempt, c.load, c.queue_length) for c in b.contexts] == [
        (1, 0, 0, 1),
        (2, 0, 0, 1),
        (11, 1, 0.2, 0),
    ]
    assert b.contexts[2].age == pytest.approx(11 * FRAME_S)
    assert b.contexts[2].time_left == pytest.approx(9 - 12 * FRAME_S - 0.25)


def test_each_terminal_has_its_own_copy_of_an_option(write):
    source = POLICY.format("return range(self.steps.pop())") + (
        "    def __init__(self, steps: list[int], pair: tuple[int, float]):\n"
        "        assert pair == (2, 0.25)\n"
        "        self.steps = steps\n"
    )
    policy = {"name": f"{write(source, 'mine.py')}:Mine", "steps": [3], "pair": [2, 0.25]}
    keys = {"count": 50, "policy": policy, "traffic": {"model": "burst", "start": "2 s"}}
    assert point(LOSSLESS, terminals=keys).metrics["energy_per_packet"].value == pytest.approx(3)


def test_a_package_beside_a_plugin_counts_as_its_code(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    path, keys = write("import beside_it\n" + POLICY.format("return [0]"), "mine.py"), set()
    for replicas in 2, 5:
        write(f"REPLICAS = {replicas}", "beside_it/__init__.py")
        keys.add(
            fingerprint(sim.load({"terminals": {"policy": f"{path}:Mine"}}).points[0].settings)
        )
    assert len(keys) == 2


def test_a_misspelt_class_or_option_is_caught_before_the_run(write):
    path = write(POLICY.format("return [0]"), "mine.py")
    with pytest.raises(sim.InputError, match="no such class; it defines Mine"):
        sim.load({"terminals": {"policy": f"{path}:Mien"}})
    with pytest.raises(sim.InputError, match=r"terminals\.policy\.base is not a key"):
        sim.load({"terminals": {"policy": {"name": f"{path}:Mine", "base": 1}}})


def test_a_policy_comes_from_an_entry_point(write, tmp_path, monkeypatch):
    write(POLICY.format("return [0, 1, 2]"), "vendor_policy.py")
    write("Name: vendor\nVersion: 1", "vendor-1.dist-info/METADATA")
    write(
        "[seekdecode.policies]\ntriple = vendor_policy:Mine", "vendor-1.dist-info/entry_points.txt"
    )
    monkeypatch.syspath_prepend(tmp_path)
    installed.cache_clear()
    result = point(LOSSLESS, terminals__policy="Triple", duration="20 frames")
    installed.cache_clear()
    assert result.metrics["energy_per_packet"].value == pytest.approx(3)


@pytest.mark.parametrize(
    ("arrivals", "fault"),
    [
        ("[(2, 0), (3, 1)]", None),
        ("[(2, 0), (1, 0)]", "yielded"),
        ("[(float('nan'), 0)]", "yielded"),
        ("[(1, 5)]", "yielded"),
        ("1 / 0", "raised"),
    ],
)
def test_a_traffic_plugin_is_used_and_checked(arrivals, fault, write):
    path = write(
        f"import sim\nclass T(sim.TrafficModel):\n def arrivals(self, context): return {arrivals}",
        "t.py",
    )
    keys = {"terminals": {"count": 2, "traffic": f"{path}:T"}, "duration": "50 frames"}
    if fault:
        with pytest.raises(sim.InputError, match=f"t.py:3: t.py:T {fault}"):
            point(LOSSLESS | keys)
    else:
        assert point(LOSSLESS | keys).counts.delivered == 2


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("[][0]", "raised IndexError"),
        ("[phy.Equation(1 << 9, slot.samples)]", "returned an equation"),
    ],
)
def test_a_faulty_decoder_is_named_with_its_line_and_frame(body, fault, write):
    path = write(
        f"import phy\nclass D(phy.SlotDecoder):\n def seek(self, slot, check): return {body}",
        "d.py",
    )
    with pytest.raises(sim.InputError, match=rf"frame 1: .*d\.py:3: d\.py:D {fault}"):
        point({}, receiver__decoder=f"{path}:D")


def test_backing_off_on_the_load_saves_most_of_a_burst():
    keys = {"receiver.model": "collision", "receiver.max_collision": 5, "replications": 1}
    at_once, backing_off = sim.run(sim.load("load_backoff", keys), jobs=1).points
    assert backing_off.counts.delivered > 1.3 * at_once.counts.delivered


def test_a_last_chance_loses_less_than_one_replica_on_less_energy_than_two():
    keys = {"receiver.max_collision": 5, "receiver.table_slots": 128, "duration": "3000 frames"}
    one, two, last = sim.run(sim.load("last_chance", keys), jobs=1).points
    assert last.metrics["failure_rate"].high < one.metrics["failure_rate"].low
    assert last.metrics["energy_per_packet"].high < two.metrics["energy_per_packet"].low
