import math

import pytest

import mac


def test_the_threshold_meets_the_reference():
    degrees = {2: 0.59, 3: 0.27, 5: 0.02, 16: 0.12}
    assert mac.capture_threshold(degrees, 20, 3) == pytest.approx(1.862, abs=1e-3)
    assert mac.capture_threshold({2: 0.65, 3: 0.33, 4: 0.02}, 20, 3) == pytest.approx(
        1.646, abs=1e-3
    )


def test_where_nothing_is_captured_and_nothing_fades_it_is_the_collision_channel():
    assert mac.capture_threshold({3: 1}, 120, 60, 1e-6) == pytest.approx(0.8185, abs=1e-3)
    assert mac.capture_threshold({1: 1}, 120, 60, 0.1) == pytest.approx(-math.log(0.9), rel=1e-3)


def test_fading_alone_can_rule_out_every_load():
    faded = (1 - math.exp(-0.1)) ** 2
    assert mac.capture_threshold({2: 1}, 13, 3, 0.99 * faded) == 0
    assert mac.capture_threshold({2: 1}, 13, 3, 1.1 * faded) > 0
    with pytest.raises(ValueError, match="at least 0"):
        mac.capture_threshold({2: 1}, 13, -1)
