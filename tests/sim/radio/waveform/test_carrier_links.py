"""Phase, frequency, QPSK and NR codes, in whole links."""

import numpy as np
import pandas as pd
import pytest
import scipy

import sim
from benchmarks import carrier_checks
from benchmarks.comparison import reference
from sim.radio.bursts import Bursts
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.waveform import WaveformModel
from sim.radio.waveform.cancelling import CarefulCanceller
from sim.radio.waveform.hearing import Grants, Samples, SlotState
from sim.radio.waveform.transmitter import Transmitter
from sim.scenario.plugins.plugin import installed
from tests.support import ROOT, noted, point, radio

RANDOM = {"channel": {"phase": "random"}}
DRIFTING = {"channel": {"phase": "random", "frequency_offset": "200 Hz"}}
REAL = {"error_detection": "crc", "headers": "detected"}
FRAMES = {"experiment": "frames", "duration": "30 frames"}
RELEASED = ROOT / "tests/release/0.1.0/scenarios/plugins.py"


def send(keys, choices, slots):
    setup = radio(keys).setup
    air = WaveformModel.air(setup)
    return Transmitter(setup, air).send(Bursts.of(0, [choices]), slots), air


def loss(base, **keys):
    return point(base, **keys).metrics["packet_loss_rate"].value


def test_phases_are_new_for_each_burst_and_an_offset_is_shared_by_replicas():
    sent, _ = send(DRIFTING, [[0, 1]] * 1500, 2)
    phases, offsets = np.angle(sent.bursts.gains).reshape(2, -1), sent.bursts.offsets.reshape(2, -1)
    assert (offsets[0] == offsets[1]).all()
    for values, most in (
        (offsets[0], 0.002),
        (phases[0], np.pi),
        (np.angle(np.exp(1j * np.diff(phases, axis=0)[0])), np.pi),
    ):
        assert scipy.stats.kstest(values, scipy.stats.uniform(-most, 2 * most).cdf).pvalue > 1e-3
    aligned, _ = send({}, [[0, 1]] * 1500, 2)
    np.testing.assert_allclose(abs(sent.bursts.gains), aligned.bursts.gains)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_samples_are_h_x_exp_j2pift_and_unit_noise_in_i_and_q(modulation):
    keys = {"modulation": modulation, "channel": {"frequency_offset": "3 kHz", "snr_db": 30}}
    sent, air = send(keys | {"receiver": {"decoder": "jd", "headers": "detected"}}, [[0]], 1)
    signs, symbols = air.code.encode(sent.packets[0]) * 2.0 - 1, np.empty(air.carrier.span, complex)
    word = signs if modulation == "bpsk" else (signs[::2] + 1j * signs[1::2]) / 2**0.5
    symbols[air.carrier.word_places] = word
    symbols[air.carrier.pilot_places] = air.headers.bits[sent.seeds[0]] * 2.0 - 1
    samples = np.empty_like(symbols)
    samples[air.carrier.pilot_places], samples[air.carrier.word_places] = (
        sent.samples.headers[0],
        sent.samples.body[0],
    )
    (gain,), (offset,) = sent.bursts[1:]
    noise = samples - abs(gain) * symbols * np.exp(2j * np.pi * offset * np.arange(symbols.size))
    assert [noise.real.var(), noise.imag.var()] == pytest.approx(
        [1, 1], 4 * (2 / noise.size) ** 0.5
    )


def test_some_reference_rows_are_met():
    slots = [row for row in reference("carrier_slots") if row["users"] == "4"][::3]
    rows = [*carrier_checks.slots(slots, 0.08, 1), *carrier_checks.qpsk((), 0.1, 1)]
    rows += carrier_checks.frames(reference("carrier_frames")[4:6], 0.1, 1)
    assert [str(row) for row in rows if not row.ok] == []


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("cancellation", ["none", "hard", "soft"])
def test_a_receiver_that_is_told_nothing_needs_only_samples(cancellation, modulation):
    keys = {
        "receiver": REAL | {"cancellation": cancellation},
        "modulation": modulation,
        "code": "nr-480-160",
    }
    channel = DRIFTING["channel"]
    sent, _ = send(
        keys | {"channel": channel | {"snr_db": 25}}, [[0, 1], [0, 2], [1, 2], [2, 3], [0, 3]], 4
    )
    elsewhere = radio(keys | {"seed": 99, "channel": channel | {"snr_db": 0}}).setup
    kind, samples = (
        CANCELLATIONS[cancellation],
        Samples(*(np.array(p.tolist()) for p in sent.samples)),
    )
    receiver = kind.receiver(
        WaveformModel.air(elsewhere), elsewhere.processing, kind.rounds(elsewhere.processing)
    )
    found = receiver.receive(samples, Grants()).payloads
    assert {seed: bits.tolist() for seed, (bits,) in found.items()} == dict(
        zip(sent.seeds, sent.packets.tolist(), strict=True)
    )


@pytest.mark.parametrize(("cancellation", "load"), [("none", 2.5), ("hard", 3), ("soft", 5)])
def test_with_offsets_it_keeps_95_percent_of_the_ideal_throughput(cancellation, load):
    base = FRAMES | DRIFTING | {"terminals": {"traffic": {"load": load}}}
    ideal = point(base, receiver__cancellation=cancellation)
    real = point(base, receiver=REAL | {"cancellation": cancellation}, frame__seed_choice="random")
    assert real.counts.delivered > 0.95 * ideal.counts.delivered > 0.8 * ideal.counts.generated
    assert real.counts.corrupted == 0
    assert real.metrics["gain_error"].value == pytest.approx((2 / 128) ** 0.5, rel=0.1)


def test_soft_cancellation_keeps_up_with_the_ideal_receiver_where_it_takes_many_rounds():
    """Only there does it refit the carriers of slots that still hold open and finished bursts."""
    base = FRAMES | DRIFTING | {"terminals": {"traffic": {"model": "constant", "load": 8}}}
    keys = {"duration": "10 frames", "receiver__cancellation": "soft"}
    ideal, real = point(base, **keys), point(base | {"receiver": REAL}, **keys)
    assert real.counts.delivered > 0.75 * ideal.counts.delivered > 0.5 * ideal.counts.generated


def test_cancelling_refits_the_carriers_to_the_decoded_words():
    keys = DRIFTING | {"receiver": REAL | {"decoder": "jd"}}
    sent, air = send(keys | {"channel": keys["channel"] | {"fading": "none"}}, [[0], [0]], 1)
    heard = sent.senders(0)
    rough = heard._replace(gains=heard.gains * [1.2, 1], offsets=heard.offsets * [0.9, 1])
    canceller, state = CarefulCanceller(air, sent.samples), SlotState(rough, rough)
    canceller.cancel({0: state}, {sent.seeds[0]: [sent.packets[0]]}, {sent.seeds[0]})
    other = (
        air.gains(heard)[1]
        * air.symbols(air.code.encode(air.messages(sent.packets[1:], [0], [0])))[0]
    )
    assert state.left.seeds == sent.seeds[1:]
    assert (abs(canceller.left(0).body - other) ** 2).mean() == pytest.approx(2, 4 / 576**0.5)


def test_soft_cancellation_carries_twice_as_much_with_random_phases():
    keys = {
        "receiver__cancellation": "soft",
        "terminals__traffic": {"model": "constant", "load": 7},
    }
    assert 7 * (1 - loss(FRAMES | RANDOM, **keys)) > 6.7


@pytest.mark.parametrize("experiment", ["network", "frames", "bound"])
def test_qpsk_halves_the_word_and_doubles_the_bits_a_symbol(experiment):
    keys = {
        "experiment": experiment,
        "modulation": "qpsk",
        "code": "nr-480-160",
        "duration": "20 frames",
    }
    keys |= {"receiver": {"model": "table", "max_collision": 1, "table_slots": 128}}
    metrics = point(keys, terminals__policy="bernoulli", terminals__traffic__load=0.3).metrics
    assert metrics["sum_rate"].value == pytest.approx(metrics["throughput"].value * 2 / 3)
    assert metrics["throughput"].value > 0.05
    if experiment != "bound":
        slot_s = (240 + 128) / 1e5
        assert metrics["goodput_bps"].value == pytest.approx(
            metrics["throughput"].value * 160 / slot_s
        )


def test_a_table_holds_phases_and_offsets():
    base = {
        "experiment": "frames",
        "duration": "400 frames",
        "channel": {"fading": "none", "snr_db": 8},
    }
    base |= {
        "receiver": {"decoder": "jd", "max_collision": 2},
        "terminals": {"traffic": {"load": 0.4}, "policy": {"replicas": 1}},
    }
    losses = []
    for keys in {}, {"channel__phase": "random"}, {"channel__frequency_offset": "1 kHz"}:
        waveform = point(base, **keys)
        losses.append(loss(base, receiver__model="table", receiver__table_slots=256, **keys))
        rate = waveform.metrics["packet_loss_rate"].value
        assert (
            abs(losses[-1] - rate) < 4 * (4 * rate * (1 - rate) / waveform.counts.generated) ** 0.5
        )
    assert losses[0] > losses[1] > losses[2]


def test_sinr_on_the_codes_own_curve_loses_a_lone_qpsk_burst_as_the_decoder_does():
    base = {"experiment": "frames", "modulation": "qpsk", "duration": "3000 frames"}
    base |= {"channel": {"fading": "none", "ebn0_db": 1}, "frame": {"slots": 1}}
    base |= {"terminals": {"traffic": {"model": "constant", "load": 1}, "policy": {"replicas": 1}}}
    real, model = loss(base, receiver__decoder="capture"), loss(base, receiver__model="sinr")
    assert abs(model - real) < 4 * (2 * real * (1 - real) / 3000) ** 0.5
    assert 0.02 < real < 0.6


def test_capture_has_no_collision_limit_unless_one_is_given():
    crowd = {"experiment": "frames", "duration": "20 frames", "frame": {"slots": 1}}
    crowd |= {"channel": {"spread_db": 15, "snr_db": 30}, "receiver": {"decoder": "capture"}}
    crowd |= {
        "terminals": {"traffic": {"model": "constant", "load": 14}, "policy": {"replicas": 1}}
    }
    assert "collision_limit" not in point(crowd).causes
    assert point(crowd).counts.delivered > 20
    assert point(crowd, receiver__max_collision=13).causes == {"collision_limit": 280}
    slot = {"experiment": "slot", "users": 40, "duration": 32, "receiver": crowd["receiver"]}
    assert point(slot, channel=crowd["channel"]).metrics["decoded"].low > 0
    assert radio({"receiver": {"decoder": "capture", "model": "table"}}).collision_limit == 12


def test_an_installed_decoder_named_capture_keeps_its_name(write, tmp_path, monkeypatch):
    write(RELEASED.read_text(), "vendor_decoder.py")
    write("Name: vendor\nVersion: 1", "vendor-1.dist-info/METADATA")
    write(
        "[seekdecode.decoders]\ncapture = vendor_decoder:Strongest",
        "vendor-1.dist-info/entry_points.txt",
    )
    monkeypatch.syspath_prepend(tmp_path)
    installed.cache_clear()
    setup = radio({"receiver": {"decoder": "capture"}}).setup
    installed.cache_clear()
    assert setup.processing.decoder.kind.__name__ == "Strongest"


def test_a_released_decoder_takes_an_nr_code_and_is_refused_on_a_carrier(write):
    base = FRAMES | {"receiver": {"decoder": f"{RELEASED}:Strongest"}, "code": "nr-480-160"}
    assert loss(base, terminals__traffic__load=0.2) < 0.1
    for keys in RANDOM, {"modulation": "qpsk"}, {"channel": {"frequency_offset": "1 Hz"}}:
        with pytest.raises(
            sim.InputError, match=r"Strongest takes real samples only.*complex_samples"
        ):
            sim.load(base | keys)
    path = write(
        "import phy\nclass Mine(phy.DECODERS['sic']):\n complex_samples = True\n"
        " def seek(self, slot, check):\n  assert slot.carriers.shape[1] == 576\n"
        "  return super().seek(slot, check)",
        "mine.py",
    )
    own, built_in = (point(FRAMES | DRIFTING, receiver__decoder=d) for d in (f"{path}:Mine", "sic"))
    assert own.counts == built_in.counts


def test_the_trace_has_each_bursts_phase_and_offset(tmp_path, cli):
    sim.run(
        DRIFTING | {"duration": "10 frames", "warmup": 0}, out=tmp_path / "out", trace=True, jobs=1
    )
    (folder,) = tmp_path.glob("out/traces/*")
    bursts = pd.read_parquet(folder / "slots").explode(["packets", "gains", "phases", "offsets_hz"])
    assert 190 < bursts.offsets_hz.abs().max() <= 200
    assert 3 < bursts.phases.abs().max() <= np.pi
    assert (bursts.groupby("packets")[["offsets_hz", "phases"]].nunique() == [1, 2]).all(axis=None)
    first = bursts.iloc[0]
    assert f"{first.offsets_hz:+.1f} Hz" in cli("inspect", "out", "--packet", first.packets)[1]


@pytest.mark.parametrize(
    ("keys", "is_noted"),
    [
        ({}, True),
        ({"terminals__traffic__load": 0.4}, True),
        ({"channel__fading": "rice"}, True),
        ({"experiment": "slot"}, True),
        ({"channel__phase": "random", "terminals__traffic__load": 3}, False),
        ({"channel__frequency_offset": "1 kHz", "terminals__traffic__load": 3}, False),
        ({"channel__fading": "rayleigh"}, False),
        ({"channel__snr_db": -3}, False),
        ({"receiver__decoder": "ncdp"}, False),
        ({"receiver__decoder": "aloha"}, False),
        ({"receiver__decoder": "capture", "modulation": "qpsk"}, False),
        ({"receiver__model": "sinr", "receiver__threshold_db": 3}, False),
    ],
    ids=str,
)
def test_channel_phase_is_named_just_where_random_phases_would_help(keys, is_noted):
    base = FRAMES | {"channel": {"fading": "none"}}
    result = point(base, **keys)
    assert result.counts.lost
    assert len(noted(result, "set channel.phase to random")) == is_noted
    if is_noted:
        assert point(base, channel__phase="random", **keys).counts.lost < result.counts.lost / 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"modulation": "qpsk", "code": "nr-481-160"}, "bits in pairs"),
        ({"code": "nr-160-480"}, "write nr-480-160"),
        ({"code": "nr-161-160"}, "too few"),
        ({"code": "nr-480"}, "nr-480-160"),
        ({"modulation": "8psk"}, "qpsk"),
        ({"channel.modulation": "qpsk"}, "at the top"),
        ({"channel.frequency_offset": 200}, "no unit"),
        ({"channel.frequency_offset": "-200 Hz"}, "too small"),
        ({"channel.frequency_offset": "2 mHz"}, "millihertz"),
        ({"channel.frequency_offset": "51 kHz"}, "half the symbol rate"),
        ({"experiment": "slot", "users": 13}, "at most 12"),
        (
            {
                "receiver.model": "table",
                "receiver.decoder": "capture",
                "receiver.max_collision": 13,
            },
            "at most 12",
        ),
        ({"code": "nr-200-64", "receiver": REAL, "frame.seed_choice": "random"}, "distinct seeds"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(keys, words):
    with pytest.raises(sim.InputError, match=words):
        sim.load({}, keys)


@pytest.mark.parametrize("text", ["200 Hz", "±200 Hz", "+/- 0.2 kHz", "2e-4MHZ"])
def test_an_offset_is_read_as_engineers_write_it(text):
    assert radio({}, {"channel.frequency_offset": text}).setup.max_offset == 0.002


@pytest.mark.parametrize(
    "keys",
    [
        {"receiver__decoder": "capture", "receiver__cancellation": "hard"},
        {"modulation": "qpsk"},
        {"channel__phase": "aligned", "channel__fading": "rice"},
    ],
    ids=str,
)
def test_a_low_rate_code_puts_no_word_down_to_a_user_of_like_gain(keys):
    base = {
        "experiment": "frames",
        "duration": "200 frames",
        "code": "nr-480-160",
        "receiver": REAL,
    }
    base |= {
        "channel": {"fading": "none", "phase": "random"},
        "terminals": {"traffic": {"load": 1}},
    }
    counts = point(base, **keys).counts
    assert counts.corrupted == 0
    assert counts.delivered > 0.85 * counts.generated


@pytest.mark.parametrize(("offset", "is_noted"), [("8900 Hz", False), ("9300 Hz", True)])
def test_offsets_that_turn_by_half_a_cycle_between_pilots_are_named(offset, is_noted):
    keys = {"experiment": "frames", "duration": "2 frames", "frame": {"seeds": 64}}
    keys |= {"receiver": {"headers": "detected"}, "terminals": {"traffic": {"load": 0.4}}}
    result = point(keys, channel__frequency_offset=offset)
    assert len(noted(result, "channel.frequency_offset under 9090 Hz")) == is_noted
