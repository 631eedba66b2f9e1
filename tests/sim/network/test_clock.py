"""A network that sleeps through empty frames is the same as one that does not."""

import pandas as pd
import pytest
import simpy
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sim
from sim.network import clock
from sim.study.execution.study import Study
from sim.study.running import conduct
from tests.support import COLLISION, FRAME_S, point

TIMES = st.integers(0, 400).map(lambda n: n * FRAME_S) | st.floats(0, 30)
ROWS = st.lists(st.tuples(TIMES, st.integers(0, 2)), min_size=1, max_size=12)
GROUPS = st.fixed_dictionaries(
    {
        "count": st.just(3),
        "policy": st.just({"replicas": 10}),
        "retries": st.integers(0, 2),
        "backoff": st.sampled_from(["0 s", "6 s"]),
        "deadline": st.sampled_from([None, "4 s"]),
    }
)
LINKS = st.sampled_from([0, FRAME_S, 0.25]).map(lambda time: {"propagation": f"{time} s"})


def replay(write, rows):
    lines = "".join(f"{time:.17f},{terminal}\n" for time, terminal in rows)
    return {"model": "replay", "file": write(f"time,terminal\n{lines}", "log.csv")}


def awake(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clock, "_IDLE_FRAMES", 10**18)
        return work()


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(
    ROWS, GROUPS, LINKS, st.sampled_from([{}, {"duration": "9 s"}, {"stop": {"lost_packets": 1}}])
)
def test_sleeping_changes_no_result(write, rows, group, link, keys):
    scenario = sim.load(
        COLLISION | keys | {"terminals": group | {"traffic": replay(write, rows)}, "link": link}
    )
    result, expected = point(scenario), awake(lambda: point(scenario))
    assert result == expected


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(ROWS, GROUPS, LINKS, TIMES)
def test_sleeping_changes_nothing_that_a_users_program_sees(rows, group, link, listen_s):
    def program():
        env, seen = simpy.Environment(), []
        network = sim.Network(
            env, COLLISION | {"terminals": group | {"traffic": {"load": 0}}, "link": link}
        )
        network.on_packet(lambda p: seen.append((round(env.now, 9), p.id, p.fate, p.first_sent_s)))

        def sender(time_s, terminal):
            yield env.timeout(time_s)
            network.send(terminal, b"")

        def listener():
            yield env.timeout(listen_s)
            network.on_frame(
                lambda f: seen.append((round(env.now, 9), f.index, f.backlog, len(f.arrivals)))
            )

        for row in rows:
            env.process(sender(*row))
        env.process(listener())
        env.run(45)
        return seen

    assert program() == awake(program)


def test_a_year_with_three_packets_takes_few_events(write, monkeypatch):
    steps, step = [], simpy.Environment.step
    monkeypatch.setattr(simpy.Environment, "step", lambda env: steps.append(step(env)))
    traffic = replay(write, [(9, 0), (9, 1), (365 * 86_400, 0)])
    keys = {"traffic": traffic, "policy": {"replicas": 10}, "retries": 1, "backoff": "1 h"}
    result = point(COLLISION, terminals=keys)
    assert result.counts == sim.Counts(3, 3)
    assert result.slots == pytest.approx(365 * 86_400 / FRAME_S * 10, rel=1e-6)
    assert len(steps) < 500


def test_a_trace_has_a_row_for_every_frame_that_was_slept_through(write, tmp_path, cli):
    keys = {"terminals": {"traffic": replay(write, [(3, 0), (9000, 1)])}, "duration": "2.6 h"}
    (result,) = conduct(sim.load(COLLISION | keys), Study(tmp_path / "out", 1, True)).results.points
    (folder,) = tmp_path.glob("out/traces/*")
    frames = pd.read_parquet(folder / "frames")
    assert frames.frame.tolist() == list(range(20 + result.slots // 10))
    assert frames.start_s.tolist() == (frames.frame * FRAME_S).tolist()
    assert (frames.measured.sum(), frames.solved.sum()) == (result.slots // 10, 2)
    assert f"{result.slots:,} slots" in cli("inspect", "out")[1]


def test_a_receiver_that_detects_headers_listens_to_the_silence_too(write):
    keys = {"terminals": {"traffic": replay(write, [(2, 0)])}, "receiver": {"headers": "detected"}}
    assert point(keys, duration="200 frames").metrics["false_headers"].value > 0.005
