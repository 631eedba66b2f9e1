import numpy as np
import pytest

from sim.diagnose.stability import keeps_growing
from tests.support import LOSSLESS, aloha, noted, point

HUB = {"name": "hub", "count": 1, "queue_limit": 10**6, "traffic": {"load": 0.15}}
SENSORS = {"name": "sensors", "traffic": {"load": 0.5}}
ALARMS = {"name": "alarms", "count": 9000, "traffic": {"model": "burst", "start": "5 s"}}


@pytest.mark.parametrize("other", [SENSORS, ALARMS | {"policy": {"name": "bernoulli", "p": 0.003}}])
def test_only_the_group_whose_queue_grows_is_unstable(other):
    result = point(LOSSLESS, terminals=[HUB, other], duration="600 frames")
    hub, rest = result.groups.values()
    assert (result.unstable, hub.unstable, rest.unstable) == (True, True, False)
    assert result.metrics["delay_mean"].value is hub.metrics["delay_p99"].value is None
    assert rest.metrics["delay_mean"].value > 0.32
    (note,) = noted(result, "Unstable")
    assert note.startswith("hub: ")
    assert "1.5 times" in note
    assert "terminals.hub.count" in note


@pytest.mark.parametrize(
    ("keys", "unstable"),
    [
        ({"traffic": {"load": 0.1001}}, True),
        ({"traffic": {"load": 0.1}}, True),
        ({"traffic": {"load": 0.07}, "policy": {"name": "bernoulli", "p": 0.1}}, True),
        ({"traffic": {"load": 0.07}}, False),
        ({"traffic": {"model": "periodic", "load": 0.1}}, False),
        ({"queue_limit": 8}, False),
        ({"deadline": "1 s"}, False),
    ],
)
def test_the_settings_show_instability_that_a_short_run_cannot(keys, unstable):
    assert point(LOSSLESS, terminals=HUB | keys, duration="10 frames").unstable == unstable


def test_retries_that_are_still_building_up_are_not_instability():
    result = point(aloha(0.3, retries=1, backoff="1000 frames"), warmup=0, duration="300 frames")
    assert not result.unstable
    assert noted(result, "raise warmup")


def test_retries_that_a_terminal_cannot_keep_up_with_show_in_the_run():
    keys = {"count": 10, "queue_limit": 10**6, "retries": 2, "traffic": {"load": 0.85}}
    result = point({"receiver": {"model": "collision", "max_collision": 2}}, terminals=keys)
    assert result.unstable
    assert "terminals.retries" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("backlog", "growing"),
    [
        (np.arange(32), True),
        (np.arange(32) / 10, False),
        (np.minimum(np.arange(32), 15) * 10, False),
        (np.arange(32) + 40 * (np.arange(32) // 2 % 2), False),
        (np.arange(15) * 10, False),
    ],
)
def test_a_backlog_keeps_growing_if_it_rises_steadily_by_enough_and_to_the_end(backlog, growing):
    assert keeps_growing(3.0 * backlog, np.full(backlog.size, 3.0)) == growing
