import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import phy
from sim.radio.bursts import Bursts
from sim.radio.cancellation import CANCELLATIONS
from sim.radio.models.waveform import WaveformModel
from sim.radio.stores import table_store
from sim.radio.waveform.hearing import Grants, Samples
from sim.radio.waveform.transmitter import Transmitter
from tests.support import alist, point, radio

REAL = {"error_detection": "crc", "headers": "detected"}
SHORT = {"duration": "60 frames", "warmup": "1 frame"}
SMALL_TABLE = {"receiver": {"model": "table", "max_collision": 2, "table_slots": 128}}


def throughput(base, **keys):
    return point(base, **keys).metrics["throughput"].value


@pytest.mark.parametrize("cancellation", ["none", "hard", "soft"])
def test_the_real_receiver_needs_only_samples_and_public_configuration(cancellation):
    keys = {"receiver": REAL | {"cancellation": cancellation}, "channel": {"snr_db": 25}}
    transmitter = Transmitter(own := radio(keys, {"seed": 5}).setup, WaveformModel.air(own))
    sent = transmitter.send(Bursts.of(0, [[[0, 1], [0, 2], [1, 2], [2, 3], [0, 3]]]), 4)
    assert transmitter.grants(sent) == Grants(None, None)

    elsewhere = radio({"receiver": keys["receiver"], "seed": 99, "channel": {"snr_db": 0}}).setup
    samples = Samples(*(np.array(part.tolist()) for part in sent.samples))
    kind = CANCELLATIONS[cancellation]
    receiver = kind.receiver(
        WaveformModel.air(elsewhere), elsewhere.processing, kind.rounds(elsewhere.processing)
    )
    found = receiver.receive(samples, Grants()).payloads
    assert {seed: bits.tolist() for seed, (bits,) in found.items()} == dict(
        zip(sent.seeds, sent.packets.tolist(), strict=True)
    )


def test_the_real_receiver_is_within_five_percent_of_the_ideal_one():
    base = SHORT | {"terminals": {"traffic": {"load": 2}}}
    ideal, real = point(base).metrics, point(base, receiver=REAL).metrics
    assert real["throughput"].value > 0.95 * ideal["throughput"].value
    assert real["goodput_bps"].value == pytest.approx(real["throughput"].value * 256 / 0.00704)
    assert real["header_miss_rate"].value < 0.02
    assert real["gain_error"].value == pytest.approx(128**-0.5, rel=0.1)


def test_a_short_crc_lets_wrong_payloads_through_and_they_count_as_corrupted():
    result = point(
        SHORT, receiver={"error_detection": "crc", "crc_bits": 8}, terminals__traffic__load=2.5
    )
    counts = result.counts
    assert counts.corrupted == result.causes["false_equation"] > 0
    failed = counts.lost + counts.corrupted
    assert result.metrics["packet_loss_rate"].value == failed / (failed + counts.delivered)


@pytest.mark.parametrize(
    ("bits", "decoder", "payload"), [(5, "sd_jd", 285), (7, "sd_jd", 287), (7, "jd", 288)]
)
def test_goodput_leaves_out_the_bits_that_fill_no_symbol(bits, decoder, payload):
    keys = {"frame__field_bits": bits, "receiver__decoder": decoder, "channel__snr_db": 40}
    result = point(SHORT, terminals__traffic__load=0.5, **keys)
    assert result.counts.lost == result.counts.corrupted == 0
    assert result.metrics["goodput_bps"].value == pytest.approx(
        result.counts.delivered * payload / (600 * 0.00704)
    )


def test_a_rank_deficient_alist_code_runs_with_its_true_rate(write):
    matrix = phy.wimax().parity_check
    path = write(alist(np.vstack([matrix, matrix[0] ^ matrix[1]])[:, ::-1]), "mine.txt")
    metrics = point(SHORT, code={"file": path}, terminals__traffic__load=0.5).metrics
    assert metrics["packet_loss_rate"].value < 0.03
    assert metrics["sum_rate"].value == metrics["throughput"].value / 2


def test_hard_cancellation_of_clean_lone_bursts_is_crdsa_on_the_collision_channel():
    base = SHORT | {"terminals": {"traffic": {"load": 0.6}}, "channel": {"fading": "none"}}
    delivered = []
    for rounds in 0, 1, None:
        keys = {"receiver__cancellation": "hard", "receiver__max_rounds": rounds}
        waveform = point(base, receiver__decoder="aloha", **keys)
        assert waveform.counts == point(base, receiver__model="collision", **keys).counts
        delivered.append(waveform.counts.delivered)
    assert delivered[0] < delivered[1] < delivered[2]


@pytest.mark.parametrize("decoder", phy.DECODERS)
def test_hard_cancellation_helps_every_decoder_also_on_the_real_receiver(decoder):
    base = {"duration": "12 frames", "warmup": "1 frame", "terminals": {"traffic": {"load": 1.2}}}
    receiver = REAL | {"decoder": decoder, "max_collision": 3}
    once, cancelled = (
        point(base, receiver=receiver | {"cancellation": c}).counts for c in ("none", "hard")
    )
    assert cancelled.delivered > once.delivered
    assert cancelled.corrupted == 0 or decoder == "sd_sic_printed"


@pytest.mark.parametrize(("snr_db", "load", "least"), [(15, 3.7, 3.2), (10, 3.1, 2.7)])
def test_soft_cancellation_reaches_its_targets(snr_db, load, least):
    keys = {"channel__snr_db": snr_db, "terminals__traffic__load": load}
    loss = point(SHORT, receiver__cancellation="soft", **keys).metrics["packet_loss_rate"]
    assert load * (1 - loss.value) > least


def test_a_table_bounds_no_loss_below_what_it_could_have_shown():
    keys = {"count": 1, "policy": {"replicas": 1}, "traffic": {"load": 0.05}}
    loss = point(SMALL_TABLE, terminals=keys, channel__snr_db=70).metrics["packet_loss_rate"]
    assert loss.value == 0
    assert loss.high > 1 - 0.025 ** (1 / 128)


def test_a_table_survives_damage_and_rival_builds_and_is_keyed_by_what_shapes_it(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("SEEKDECODE_CACHE", str(tmp_path))
    own = radio(SMALL_TABLE).setup
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: table_store.tables(own)[2], range(2))
    path = table_store.path_of(own, 2)
    whole = path.read_bytes()
    for damaged in b"", whole[:-30], whole[:900] + b"\xff" + whole[901:], pickle.dumps(1):
        path.write_bytes(damaged)
        assert table_store.stored(own, 2) is None
        assert (table_store.tables(own)[2].subsets == first.subsets).all()
    assert (table_store.stored(own, 2).subsets == second.subsets).all()

    def path_with(key, value):
        return table_store.path_of(radio(SMALL_TABLE, {key: value}).setup, 2)

    changes = {
        "channel.snr_db": 3,
        "channel.fading": "none",
        "code": "wimax-672-1/2",
        "terminals.snr_offset_db": 1,
    }
    changes |= {
        "receiver.decoder": "sic",
        "receiver.max_iterations": 5,
        "receiver.table_slots": 256,
    }
    assert len({path, *map(path_with, changes, changes.values())}) == 1 + len(changes)
    assert path_with("terminals.traffic.load", 2) == path


def test_the_slot_experiment_is_not_bound_by_the_default_collision_limit():
    result = point({"experiment": "slot", "users": 8, "duration": 20, "channel": {"snr_db": 60}})
    assert result.slots == 20
    assert result.metrics["innovative"].value > 7.5  # one burst in a thousand fades at 60 dB
    assert result.metrics["decoded"].value == result.counts.delivered / 20 > 7


def test_the_bound_lies_above_a_simulation_of_its_policy():
    base = SMALL_TABLE | {
        "terminals": {"policy": {"name": "bernoulli", "p": 0.5}, "traffic": {"load": 0.4}}
    }
    assert 0.4 > throughput(base, experiment="bound") > throughput(base) > 0.2
