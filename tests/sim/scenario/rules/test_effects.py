import pytest

import sim
from tests.support import COLLISION, RECEIVERS, point

BASE = {
    "duration": "6 frames",
    "warmup": "1 frame",
    "channel": {"snr_db": 10},
    "terminals": {"traffic": {"load": 1.2}},
}
CHANGES = {
    "seed": 2,
    "users": 3,
    "warmup": "3 frames",
    "link.propagation": "1 s",
    "terminals.snr_offset_db": -9,
    "terminals.backoff": "9 frames",
    "terminals.count": 20,
    "channel.snr_db": 0,
    "channel.fading": "none",
    "channel.k_factor_db": 0,
    "channel.phase": "random",
    "channel.frequency_offset": "1 kHz",
    "frame.seeds": 100,
    "receiver.decoder": "ncdp",
    "receiver.max_collision": 2,
    "receiver.max_iterations": 1,
    "receiver.crc_bits": 8,
    "receiver.max_rounds": 1,
    "receiver.exact_users": 1,
    "receiver.threshold_db": 9,
    "receiver.residual": 0.9,
    "receiver.combining": "mrc",
    "stop.metric": "failure_rate",
}
SETUPS = {
    "collision": {"receiver": RECEIVERS["collision"] | {"max_collision": 3}},
    "sinr": {"receiver": RECEIVERS["sinr"] | {"threshold_db": 2}, "duration": "40 frames"},
    "frames on sinr, no cancellation": {
        "receiver": {"model": "sinr", "threshold_db": 0},
        "experiment": "frames",
    },
    "waveform": {"receiver": RECEIVERS["waveform"]},
    "soft": {"receiver": {"cancellation": "soft"}, "terminals": {"traffic": {"load": 4}}},
    "aloha": {"receiver": {"decoder": "aloha"}, "channel": {"snr_db": 6}, "duration": "40 frames"},
}


@pytest.mark.parametrize("name", SETUPS)
def test_a_key_is_said_to_have_no_effect_exactly_if_it_has_none(name):
    base = sim.load(BASE | SETUPS[name])
    plain = point(base)
    for key, value in CHANGES.items():
        changed = point(base, **{key: value})
        said = any(key in note.keys and note.code == "idle_key" for note in changed.diagnoses)
        assert said == (changed.metrics == plain.metrics), key


def test_a_sweep_over_a_key_that_the_model_ignores_is_noted_once(cli, write):
    path = write(COLLISION | {"duration": "40 frames", "sweep": {"channel.snr_db": [-20, 15]}})
    err = cli(path, "--no-plots", "--jobs", 1)[2]
    assert err.count("\nchannel.snr_db has no effect on the collision model.\n") == 1


def test_a_key_for_all_groups_is_idle_only_if_it_is_for_each():
    groups = [{"retries": 1}, {}]
    assert sim.load({"terminals": groups}, {"terminals.backoff": "1 s"}).points[0].notes == ()
    (note,) = sim.load({"terminals": [{}, {}]}, {"terminals.backoff": "1 s"}).points[0].notes
    assert note.text == "terminals.backoff has no effect without terminals.retries."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("channel: {esn0: 3}", "did you mean channel.esn0_db"),
        ("channel: {EbNo_dB: 3}", "did you mean channel.ebn0_db"),
        ("channel: {cnr_db: 3}", "C/N .* is channel.esn0_db"),
        ("channel: {snr_db: 3, esn0_db: 0}", "both snr_db and esn0_db set the level"),
        ("channel: {esn0_db: 99}", "channel.esn0_db: keep the group's SNR within"),
    ],
)
def test_no_level_is_taken_for_another(text, message, write):
    with pytest.raises(sim.InputError, match=message):
        sim.load(write(text))


def test_a_higher_layers_level_replaces_a_lower_ones_and_its_sweep():
    (only,) = sim.load("paper/slots", {"channel.esn0_db": 7, "users": 2, "variants": None}).points[
        :1
    ]
    assert only.settings.snr_db == pytest.approx(10.0103)
    assert "channel.snr_db" not in only.parameters
