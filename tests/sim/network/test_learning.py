import math

import pandas as pd
import pytest

import mac
import sim
from tests.support import COLLISION, FRAME_S, noted, point

KEYS = COLLISION | {"duration": "60 frames", "warmup": 0}


def test_an_outcome_names_its_attempt_and_moves_the_acknowledged_age():
    sent, heard, plain = {}, [], []

    class Listener(mac.RepetitionPolicy):
        freshest_s = None

        def choose_slots(self, context):
            now_s, self.terminal = context.frame * FRAME_S, context.terminal
            expected = self.freshest_s and pytest.approx(now_s - self.freshest_s)
            assert context.acked_age_s == expected
            choice = {int(context.rng.integers(4)): -2.0, 7: 0.0}
            sent[self.terminal, context.frame] = choice, context.attempt, now_s - context.age
            return choice

        def on_outcome(self, delivered):
            plain.append(delivered)

        def on_attempt_outcome(self, outcome):
            choice, attempt, generated_s = sent[self.terminal, outcome.frame]
            assert dict(zip(outcome.slots, outcome.powers_db, strict=True)) == choice
            assert outcome.attempt == attempt
            assert outcome.delay_s == pytest.approx(
                (outcome.frame + 1) * FRAME_S + 0.25 - generated_s
            )
            if outcome.delivered:
                self.freshest_s = max(self.freshest_s or 0, generated_s)
            heard.append(outcome)

    point(KEYS, terminals={"count": 5, "retries": 2, "traffic": {"load": 0.15}, "policy": Listener})
    assert plain == [each.delivered for each in heard]
    assert {(each.delivered, each.attempt) for each in heard} >= {(True, 0), (False, 0), (True, 1)}


def recording(name, value):
    class Recorder(mac.RepetitionPolicy):
        def choose_slots(self, context):
            context.record(name or str(context.frame), context.frame if value is None else value)
            return [0]

    return {"terminals": {"count": 20, "traffic": {"load": 1}, "policy": Recorder}}


def test_recorded_values_reach_the_trace_the_table_and_the_plots(tmp_path, undrawn):
    keys = KEYS | recording("frame", None) | {"duration": "300 frames", "replications": 2}
    (result,) = sim.run(keys, out=tmp_path, trace=True, jobs=1).points
    (series,) = result.recorded
    assert series.least[1:] == tuple(range(4, 300, 4))
    assert series.most == tuple(range(3, 300, 4))
    assert series.mean == pytest.approx([t / FRAME_S for t in series.time_s], abs=0.7)
    rows = pd.read_parquet(next(tmp_path.glob("traces/*/recorded")))
    assert len(rows) == pd.read_parquet(next(tmp_path.glob("traces/*/frames"))).active.sum()
    assert (rows.value == rows.frame).all()
    assert len(pd.read_csv(tmp_path / "recorded.csv")) == 75
    assert (tmp_path / "plots/recorded.png").exists()


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("x", math.nan, "within"), ("x", "1", "a name and a number"), ("", 1, "limit of 32")],
)
def test_what_cannot_be_recorded_stops_the_run_at_its_line(name, value, words):
    with pytest.raises(sim.InputError, match=rf"test_learning.py:\d+: .*{words}"):
        point(KEYS | recording(name, value))


def test_independent_frames_say_that_they_plot_nothing():
    assert noted(point(KEYS | recording("x", 1), experiment="frames"), "Recorded values")


def test_the_learning_example_ends_without_collisions():
    scenario = sim.load(
        "slot_learning", {"replications": 1, "warmup": "200 frames", "duration": "20 frames"}
    )
    aloha, learning = sim.run(scenario, jobs=1).points
    assert learning.counts.lost == 0 < aloha.counts.lost
    assert learning.recorded[0].mean[0] == 0 < 0.99 < learning.recorded[0].mean[-1]
