import numpy as np
import pytest

import mac
import phy
from benchmarks import carrier_checks
from benchmarks.comparison import reference
from tests.phy import plain
from tests.support import collision

SHORT = phy.nr(480, 160)


def test_the_words_are_those_of_the_standard():
    assert [row.ours for row in carrier_checks.nr_words(reference("nr_words"))] == [0] * 4


def test_the_word_errors_are_those_of_an_independent_decoder():
    assert all(row.ok for row in carrier_checks.nr_errors(reference("nr_errors"), 3000))


@pytest.mark.parametrize(
    ("length", "bits", "z"),
    [(480, 160, 28), (800, 200, 26), (1200, 600, 72), (2000, 700, 72), (1000, 700, 32), (40, 8, 2)],
)
def test_the_block_size_follows_the_standard_and_its_first_two_blocks_are_punctured(
    length, bits, z
):
    code = phy.nr(length, bits)
    assert (code.length, code.message_bits, code.rate) == (length, bits, bits / length)
    assert code.message_positions.tolist() == [*range(length, length + 2 * z), *range(bits - 2 * z)]


@pytest.mark.parametrize(("length", "bits"), [(180, 160), (800, 160), (1000, 900), (2000, 100)])
def test_without_noise_the_decoder_finds_a_word_of_the_whole_graph(length, bits):
    code = phy.nr(length, bits)
    (message,), _ = collision([1], code=code)
    estimate = phy.decode_binary(code, 20.0 * code.encode(message) - 10)
    assert (estimate[code.message_positions] == message).all()
    assert not (code.parity_check @ estimate % 2).any()


def test_past_the_base_graph_a_word_starts_again():
    (message,), _ = collision([1], code=phy.nr(900, 64))
    word, buffer = phy.nr(900, 64).encode(message), 64 + (42 - 2) * 11
    assert (word[buffer:] == word[: 900 - buffer]).all()


def test_the_joint_decoder_takes_punctured_bits_as_its_plain_twin_does():
    gains = np.array([1.6, 1.0])
    _, samples = collision(gains, code=SHORT)
    channel = np.vstack([plain.likelihoods(samples, gains), np.ones((SHORT.punctured, 4))])
    ours = phy.kernels.joint.decode(
        SHORT.graph, phy.Slot(samples, gains).likelihoods(), 3, stop_early=False
    )
    assert (ours != plain.layered(SHORT, channel, 3)).sum() <= 2  # near ties, in float32


@pytest.mark.parametrize("name", ["sic", "sd_sic_refined", "sd_jd", "capture"])
def test_slot_decoders_find_the_punctured_bits_of_a_burst_too_weak_for_wimax(name):
    gains = [4.0, 1.05]
    for code, expected in (SHORT, 2), (phy.wimax(), 1):
        messages, samples = collision(gains, code=code)
        found = phy.DECODERS[name](code).decode(samples, gains, phy.IdealCheck(messages))
        assert [each.message.tolist() for each in found] == messages[:expected].tolist()


def test_the_soft_decoder_finds_the_punctured_bits():
    messages, _ = collision([1, 1], code=SHORT)
    slots, packets, gains = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1]), np.ones(4)
    orders, samples = (
        mac.interleavers(480, packets, slots),
        np.random.default_rng(0).normal(size=(2, 480)),
    )
    phy.add_bursts(
        samples, slots, gains, np.take_along_axis(SHORT.encode(messages)[packets], orders, 1)
    )
    replicas = phy.Replicas(slots, packets, gains, orders)
    assert (
        len(phy.SoftDecoder(SHORT).decode(samples, replicas, lambda p, m: (m == messages[p]).all()))
        == 2
    )


@pytest.mark.parametrize(
    ("length", "bits", "words"),
    [
        (160, 160, "more bits"),
        (161, 160, "too few"),
        (20_000, 4000, "3840"),
        (12_000, 8449, "8448"),
    ],
)
def test_a_size_that_the_standard_lacks_is_refused(length, bits, words):
    with pytest.raises(ValueError, match=words):
        phy.nr(length, bits)


def test_the_base_graph_follows_the_size_with_the_crc():
    """288 bits and a CRC of 16 take graph 1, with blocks of 14, where graph 2 would have 40."""
    assert phy.nr(400, 304).punctured == 2 * 14
