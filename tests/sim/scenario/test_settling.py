import pytest

import sim
from sim.scenario.fingerprint import fingerprint
from sim.scenario.resolved import resolved_yaml

RETRYING = {"retries": 10, "traffic": {"load": 0.3}}
BURST = {"traffic": {"model": "burst", "start": "7.04 s"}, "retries": 9}


@pytest.mark.parametrize(
    ("keys", "frames"),
    [
        ({}, 20),
        ({"terminals": RETRYING}, 2 * 10 * (9 + 4)),
        ({"terminals": RETRYING, "warmup": "3 frames"}, 3),
        ({"terminals": RETRYING | {"retries": 1000}}, 2 * 32 * (9 + 4)),
        ({"terminals": RETRYING | {"deadline": "3 s"}}, 2 * 42),
        ({"terminals": BURST}, 20),
        ({"terminals": [RETRYING, BURST]}, 100),
        ({"terminals": {"count": 20, "queue_limit": 999}}, 3 * 24),
        ({"terminals": {"count": 10, "queue_limit": 100}}, 3 * 200),
        ({"terminals": {"count": 15}}, 155),
        ({"terminals": {"count": 10, "queue_limit": 10**6}}, 20),
    ],
)
def test_the_default_warmup_lets_retries_and_queues_settle(keys, frames):
    settings = sim.load(keys).points[0].settings
    assert settings.frames(settings.warmup) == pytest.approx(frames, abs=1 if frames > 20 else 0)


def test_a_duration_that_is_left_open_stays_open_in_the_resolved_scenario(write):
    scenario = sim.load(
        {"terminals": BURST, "variants": {"a": {}, "b": {"duration": "1000 frames"}}}
    )
    keys = [fingerprint(point.settings) for point in scenario.points]
    assert keys[0] != keys[1]
    assert [
        fingerprint(p.settings) for p in sim.load(write(resolved_yaml(scenario))).points
    ] == keys
