"""Scenarios for real bits, on the models that have none."""

import pytest

import sim
from tests.support import RECEIVERS, point, radio, warning

REAL = {"receiver.error_detection": "crc", "receiver.headers": "detected"}
REAL |= {"frame.seed_choice": "random", "receiver.crc_bits": 16}


@pytest.mark.parametrize("model", ["table", "collision", "sinr"])
def test_they_run_as_ideal_with_the_real_payload_and_say_so(model):
    keys = {"receiver": RECEIVERS[model], "duration": "50 frames"}
    ideal, real = point(keys), point(sim.load(keys, REAL))
    assert real.counts == ideal.counts and "false_headers" not in real.metrics
    assert radio(keys, REAL).payload_bits == radio({}, REAL).payload_bits == 288 - 16 - 32
    share = real.metrics["goodput_bps"].value / ideal.metrics["goodput_bps"].value
    assert share == pytest.approx(240 / 288)
    assert "headers, wrong words that pass the CRC and seeds" in warning(real, "left_out").text
    assert not any("receiver.crc_bits" in note.keys for note in real.diagnoses)


@pytest.mark.parametrize("name", ["geo_tracking", "dvb_rcs2"])
def test_the_bundled_services_load_on_sinr(name):
    (own,) = sim.load(name, {"receiver.model": "sinr"}).points
    assert "left_out" in [note.code for note in own.notes]
