import functools
import operator

import numpy as np
import pytest
import scipy

import mac
import phy
from phy.slot import decode_each
from tests.support import collision

CODE = phy.wimax()


def decode(name, gains, seed=0, crc=None, **options):
    """Return the subsets that a decoder finds, having made sure that each equation is true."""
    messages, samples = collision(gains, seed, crc=crc)
    check = phy.CrcCheck(crc) if crc else phy.IdealCheck(messages)
    equations = phy.DECODERS[name](CODE, **options).decode(samples, gains, check)
    for equation in equations:
        assert (equation.message == functools.reduce(operator.xor, messages[equation.users])).all()
    return {equation.subset for equation in equations}


@pytest.mark.parametrize("name", phy.DECODERS)
def test_slots_decode_together_as_they_do_alone(name):
    decoder, slots = phy.DECODERS[name](CODE), []
    for seed in range(12):
        users = min(1 + seed % 4, decoder.max_users)
        gains = phy.Channel(12).gains(np.random.default_rng(seed), users)
        messages, samples = collision(gains, seed)
        slots.append((samples, gains, phy.IdealCheck(messages)))
    alone, together = [decoder.decode(*slot) for slot in slots], decode_each(decoder, slots)
    assert any(alone)
    np.testing.assert_equal(together, alone)


def test_a_subclass_that_adds_to_seek_is_called_for_each_of_many_slots():
    class FirstOnly(phy.DECODERS["sd_jd"]):
        def seek(self, slot, check):
            return super().seek(slot, check)[:1]

    messages, samples = collision(gains := np.array([9.0, 4.0]))
    (found,) = decode_each(FirstOnly(CODE), [(samples, gains, phy.IdealCheck(messages))])
    assert [each.subset for each in found] == [1]


def ranks(name, users, snr_db, slots=60, **options):
    gains = phy.Channel(snr_db).gains(np.random.default_rng(users), users * slots)
    rows = enumerate(gains.reshape(slots, users))
    return np.array([len(decode(name, row, seed, **options)) for seed, row in rows])


@pytest.mark.parametrize("users", [1, 2, 5, 10])
@pytest.mark.parametrize("name", phy.DECODERS)
def test_every_decoder_takes_all_at_80_db_and_nothing_at_minus_20(name, users):
    steps = 0.6 ** np.arange(users)
    expected = {"ncdp": 1, "aloha": int(users == 1)}.get(name, users)
    assert len(decode(name, 1e4 * steps)) == expected
    if users < 10 or "jd" not in name or name == "sd_jd":
        assert decode(name, 0.1 * steps) == set()


@pytest.mark.parametrize("crc", [None, phy.Crc()], ids=["ideal", "crc"])
@pytest.mark.parametrize("name", phy.DECODERS)
def test_equal_gains_give_the_xor_and_a_zero_gain_gives_nothing_false(name, crc):
    combines = phy.DECODERS[name].combines
    for gain in 8.0, 1e4:
        assert decode(name, [gain, gain], crc=crc) == ({0b11} if combines else set())
        assert decode(name, [gain, 0], crc=crc) == (set() if name in ("ncdp", "aloha") else {0b01})
    assert decode(name, [0.0], crc=crc) == decode(name, [0, 0, 0], crc=crc) == set()


def test_likelihoods_stay_finite_at_the_extremes():
    for gains in [0.0, 0.0], [1e4, 1e4], [1e4, 0.1]:
        likelihoods = phy.Slot(collision(gains)[1], np.array(gains)).likelihoods()
        assert (likelihoods.max(axis=1) == 1).all()


def test_each_refinement_decodes_at_least_as_much_in_every_slot():
    chain = [ranks(name, 4, 12) for name in ("separate", "sic", "sd_sic", "sd_sic_refined")]
    assert (np.diff(chain, axis=0) >= 0).all()
    assert (np.diff(np.sum(chain, axis=1)) > 0).all()
    assert (ranks("sd_jd", 4, 12) >= ranks("jd", 4, 12)).all()
    assert chain[1].sum() < ranks("sd_sic_printed", 4, 12).sum() < chain[2].sum()
    assert (ranks("sic_sd_jd", 4, 12) >= chain[1]).all()


@pytest.mark.parametrize("name", ["separate", "sic", "sd_sic"])
def test_stopping_at_the_first_failure_loses_a_user_behind_two_equal_ones(name):
    gains = [20.0, 20.0, 5.0]
    assert 0b100 in decode(name, gains)
    assert len(decode(name, gains, stop_at_first_failure=True)) <= len(decode(name, gains))
    if name != "sd_sic":
        assert decode(name, gains, stop_at_first_failure=True) == set()


def test_a_crc_finds_what_ideal_detection_does():
    assert abs(ranks("sd_jd", 5, 15, crc=phy.Crc()).sum() - ranks("sd_jd", 5, 15).sum()) <= 6


def test_a_crc_refuses_the_zero_word_and_a_word_that_it_accepted_for_another():
    crc = phy.Crc()
    (message,), _ = collision([1], crc=crc)
    check = phy.CrcCheck(crc)
    assert not check.accepts(0b01, 0 * message)
    assert check.accepts(0b01, message)
    assert not check.accepts(0b10, message)
    assert phy.CrcCheck(crc).accepted_xors([0, 1], np.array([message, 0 * message])) == [0b01]
    assert phy.CrcCheck(crc).accepted_xors([0, 1], np.array([message, message])) == []


def test_a_crc_takes_only_the_xor_of_two_users_whose_words_may_be_exchanged():
    crc = phy.Crc()
    messages, _ = collision([1, 1, 1], crc=crc)
    check = phy.CrcCheck(crc, [2.67, 7.9, 2.54], margin=0.25)
    assert check.accepted_xors([0, 1, 2], messages[::-1]) == [0b010, 0b101]
    assert not check.accepts(0b001, messages[2])
    assert check.accepts(0b101, messages[0] ^ messages[2])


@pytest.mark.parametrize(
    ("samples", "gains"),
    [(np.zeros(5), [1]), (np.full(576, np.nan), [1]), (np.zeros(576), [1] * 13)],
)
def test_a_malformed_slot_is_refused(samples, gains):
    with pytest.raises(ValueError, match=r"576 samples|finite|at most 12"):
        phy.DECODERS["jd"](CODE).decode(samples, gains, phy.CrcCheck(phy.Crc()))


@pytest.mark.parametrize(
    ("channel", "law"),
    [
        (phy.Channel(10), scipy.stats.rayleigh(scale=5**0.5)),
        (phy.Channel(10, "rice", 10 * np.log10(4)), scipy.stats.rice(8**0.5, scale=1)),
    ],
)
def test_gains_follow_their_law(channel, law):
    assert law.moment(2) == pytest.approx(10)
    assert (
        scipy.stats.kstest(channel.gains(np.random.default_rng(0), 20_000), law.cdf).pvalue > 1e-3
    )


def test_without_fading_the_gain_is_the_root_of_the_snr():
    assert phy.Channel(20, "none").gains(np.random.default_rng(0), 3).tolist() == [10, 10, 10]


def test_headers_are_found_with_the_error_of_least_squares():
    headers, rng, errors, false = phy.Headers(), np.random.default_rng(0), [], 0
    for _ in range(200):
        seeds, gains = rng.choice(4096, 6, replace=False), rng.uniform(1, 10, 6)
        found = dict(
            zip(*headers.detect(phy.transmit(headers.bits[seeds], gains, rng)), strict=True)
        )
        errors += [found.pop(seed) - gain for seed, gain in zip(seeds, gains, strict=True)]
        false += len(found)
    assert np.var(errors) == pytest.approx(1 / (128 - 6), rel=4 * (2 / len(errors)) ** 0.5)
    assert false <= scipy.stats.poisson(200 * 4096 * scipy.stats.norm.sf(4.5)).ppf(0.9999)


def test_soft_decoding_combines_replicas_that_are_each_too_weak():
    rng, gain = np.random.default_rng(0), 0.8
    messages, _ = collision([gain])
    orders = mac.interleavers(576, [7] * 4, range(4))
    samples = rng.standard_normal((4, 576))
    phy.add_bursts(samples, range(4), [gain] * 4, CODE.encode(messages)[0][orders])

    def decoded(count):
        replicas = phy.Replicas(
            np.arange(count), np.zeros(count, int), np.full(count, gain), orders[:count]
        )
        return phy.SoftDecoder(CODE).decode(samples, replicas, lambda _, m: (m == messages).all())

    assert not decoded(1)
    assert list(decoded(4)) == [0]
