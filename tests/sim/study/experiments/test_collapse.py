import numpy as np
import pytest

import sim
from sim.study.experiments import collapse
from tests.support import LOSSLESS, aloha, noted, point


def bad_state_begins(retries):
    """Return the least λ = G (1 - p) / (1 - p^(R+1)) on the far side of the curve."""
    total = np.linspace(1.5, 8, 1000)
    p = 1 - np.exp(-total)
    return (total * (1 - p) / (1 - p ** (retries + 1))).min()


def recovers(keys):
    return collapse.recovers(sim.load(keys).points[0].settings, 0)


@pytest.mark.parametrize("retries", [12, 20])
def test_a_network_recovers_from_a_surge_only_where_theory_has_no_bad_state(retries):
    edge = bad_state_begins(retries)
    assert recovers(aloha(0.95 * edge, retries=retries))
    assert not recovers(aloha(1.12 * edge, retries=retries))


def test_queues_that_drain_slowly_are_no_jam():
    assert recovers(aloha(0.9, count=10, retries=5, queue_limit=999) | LOSSLESS)


def test_a_long_back_off_only_delays_a_collapse_unless_a_deadline_ends_the_retries():
    keys = aloha(0.3, retries=20, backoff="1000 frames") | {"warmup": 0, "duration": "50 frames"}
    assert noted(point(keys), "could collapse")
    assert not noted(point(keys, terminals__deadline="100 s"), "could collapse")


def test_a_run_that_could_collapse_is_warned_and_keeps_its_figures():
    result = point(aloha(0.3, retries=20))
    assert "lower terminals.retries" in noted(result, "could collapse")[0]
    assert not result.unstable
    assert result.metrics["delay_mean"].value > 0
    assert not noted(point(aloha(0.3, retries=3)), "ollapse")


@pytest.mark.parametrize("warmup", [0, 1500])
def test_a_run_that_falls_into_collapse_or_has_is_flagged(warmup):
    result = point(aloha(0.42, retries=20), warmup=f"{warmup} frames", duration="1500 frames")
    assert result.unstable
    assert result.metrics["delay_mean"].value is None
    assert result.notes[0].startswith("Collapsed")
    assert not noted(result, "could collapse")


def test_a_burst_that_leaves_another_group_jammed_is_a_collapse():
    burst = {"count": 3000, "traffic": {"model": "burst", "start": "30 s", "window": "20 s"}}
    result = point(
        aloha(0) | {"terminals": [aloha(0.3, retries=20, count=10**6)["terminals"], burst]},
        duration="150 s",
    )
    assert [group.unstable for group in result.groups.values()] == [True, False]
    assert result.notes[0].startswith("Collapsed")


@pytest.mark.parametrize("load", [0.5, 2])
def test_a_plain_overload_is_no_collapse(load):
    result = point(aloha(load, retries=1))
    assert not result.unstable
    assert not noted(result, "ollapse")


def test_a_users_policy_is_called_for_the_run_alone(write):
    source = (
        "import mac\nclass P(mac.RepetitionPolicy):\n frames = []\n"
        " def choose_slots(self, context):\n"
        "  P.frames.append(context.frame)\n  return [context.rng.integers(10)]"
    )
    scenario = sim.load(aloha(0.3, retries=20, policy=f"{write(source, 'p.py')}:P"))
    assert "stood in for your policy" in noted(point(scenario), "could collapse")[0]
    frames = scenario.points[0].settings.terminals[0].policy.load().frames
    assert frames == sorted(frames)
