import math
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec

from sim.sky.satellites import ElementSet, Satellites

START, DAY_S = datetime(2026, 3, 1, tzinfo=UTC), 86_400.0
_START_DAYS = 27_819


def elements(day=0, turns=15.0, oval=0.001, drag=1e-4, inclination=53, perigee=0):
    found, angles = Satrec(), map(math.radians, (perigee, inclination))
    rate = turns * math.tau / 1440
    found.sgp4init(WGS72, "i", 1, _START_DAYS + day, drag, 0, 0, oval, *angles, 0, rate, 0)
    return ElementSet("BIRD", "1", found)


def test_each_time_takes_the_nearest_set_of_a_history():
    history = tuple(map(elements, (-40, 0, 10, 30)))
    times_s = DAY_S * np.array([0, 4.9, 5.1, 19.9, 20.1, 50])
    alone = Satellites(tuple((each,) for each in history), START).positions_km(times_s)
    together = Satellites((history,), START)
    assert (together.positions_km(times_s)[0] == alone[[1, 1, 2, 2, 3, 3], range(6)]).all()
    assert [use.age.days for use in together.uses(50 * DAY_S)] == [5, 10, 20]


def test_a_later_set_keeps_a_satellite_up_that_an_earlier_one_brings_down():
    falling = elements(turns=16.05, oval=1e-4, drag=0.002)
    assert Satellites(((falling,),), START).failures(20 * DAY_S)
    assert not Satellites(((falling, elements(6)),), START).failures(20 * DAY_S)


@pytest.mark.parametrize(
    ("shape", "code", "words"),
    [
        ({"turns": 16.05, "oval": 1e-4, "drag": 0.002}, 6, "has decayed"),
        ({"turns": 16.2, "oval": 0.01, "drag": 1e-3}, 1, "its mean eccentricity"),
        ({"turns": 0.05, "oval": 0.95, "perigee": 45, "inclination": 90}, 4, "no ellipse"),
    ],
)
def test_each_error_of_sgp4_has_its_own_meaning(shape, code, words):
    bird = elements(**shape)
    (failure,) = Satellites(((bird,),), START).failures(300 * DAY_S)
    assert bird.elements.sgp4_tsince((failure.when - START).total_seconds() / 60)[0] == code
    assert words in failure.fault


def test_a_failure_before_the_epoch_is_no_decay():
    rising = elements(30, turns=16.05, oval=1e-4, drag=-0.002)
    (failure,) = Satellites(((rising,),), START).failures(DAY_S)
    assert failure.fault == "cannot be traced back from its elements of 2026-03-31"
