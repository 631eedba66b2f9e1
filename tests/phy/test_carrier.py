import functools
import operator

import numpy as np
import pytest
import scipy

import phy
from phy import kernels
from phy.carrier import Carrier, modulate
from phy.detectors import ComplexDetector
from phy.pilots import FALSE_ALARMS, Pilots
from tests.phy import plain

CODE = phy.wimax()
DRIFTING = Carrier(576, 128, 1, 0.002)


def noise(rng, size):
    return rng.standard_normal(2 * size).view(complex)


def bursts(rng, sizes, carrier):
    gains = np.array(sizes) * np.exp(2j * np.pi * rng.random(len(sizes)))
    return gains, rng.uniform(-1, 1, len(sizes)) * carrier.max_offset


def collision(sizes, symbol_bits=1, offset=0.0, seed=0, code=CODE):
    """Return messages, samples, and gains as a decoder takes them."""
    rng, carrier = (
        np.random.default_rng(seed),
        Carrier(code.length // symbol_bits, 128, symbol_bits, offset),
    )
    messages = rng.integers(0, 2, (len(sizes), code.message_bits), np.uint8)
    sent = bursts(rng, sizes, carrier)
    samples = carrier.words(code.encode(messages), *sent).sum(axis=0) + noise(rng, carrier.symbols)
    return messages, samples, carrier.over_word(*sent)


def subsets(name, messages, samples, gains, code=CODE):
    equations = phy.DECODERS[name](code).decode(samples, gains, phy.IdealCheck(messages))
    for each in equations:
        assert (each.message == functools.reduce(operator.xor, messages[each.users])).all()
    return {each.subset for each in equations}


def test_qpsk_has_the_even_bits_in_i_and_unit_energy():
    symbols = modulate(np.array([0, 0, 1, 0, 0, 1], np.uint8), 2)
    np.testing.assert_allclose(symbols * 2**0.5, [-1 - 1j, 1 - 1j, -1 + 1j])


@pytest.mark.parametrize("pilots", [0, 16, 128, 1000])
def test_pilots_are_spread_evenly_and_the_word_takes_the_other_places(pilots):
    carrier = Carrier(288, pilots)
    assert sorted([*carrier.pilot_places, *carrier.word_places]) == list(range(288 + pilots))
    assert all(abs(np.diff(carrier.pilot_places) * pilots - carrier.span) < pilots)


def test_the_turning_kernel_matches_its_plain_twin():
    sent, places = (
        bursts(np.random.default_rng(0), [1, 5, 1e4], Carrier(1, 0, 1, 0.4)),
        DRIFTING.word_places,
    )
    np.testing.assert_allclose(DRIFTING.at(places, *sent), plain.turned(*sent, places, 704), 1e-11)


@pytest.mark.parametrize("offset", [0, 0.002])
@pytest.mark.parametrize(("symbol_bits", "users"), [(1, 1), (1, 3), (1, 4), (1, 7), (2, 2), (2, 6)])
def test_the_likelihood_kernels_match_their_plain_twins(symbol_bits, users, offset):
    messages, samples, gains = collision(np.linspace(1, 4, users), symbol_bits, offset)
    carriers = np.broadcast_to(gains.reshape(users, -1), (users, samples.size))
    slot = phy.Slot(samples, carriers[:, 0].copy(), symbol_bits, gains if offset else None)
    expected = plain.carrier_likelihoods(samples, carriers, symbol_bits)
    np.testing.assert_allclose(slot.likelihoods(), expected, atol=2e-4)

    subset = 1 | 1 << users - 1
    word = np.bitwise_xor.reduce(CODE.encode(messages[sorted({0, users - 1})]))
    allowed = np.bitwise_count(np.arange(1 << users) & subset) % 2 == word[:, None]
    expected = plain.carrier_likelihoods(samples, carriers, symbol_bits, allowed)
    np.testing.assert_allclose(slot.likelihoods([(subset, word)]), expected, atol=2e-4)


def test_aligned_bpsk_has_the_likelihoods_of_the_real_channel():
    (_, samples, _), gains = collision([1, 2, 3]), np.array([1.0, 2, 3])
    real = phy.Slot(samples.real.copy(), gains).likelihoods()
    np.testing.assert_allclose(phy.Slot(samples, gains + 0j).likelihoods(), real, atol=1e-4)


@pytest.mark.parametrize("offset", [0, 0.002])
@pytest.mark.parametrize(("symbol_bits", "exact"), [(1, 1), (1, 3), (1, 8), (2, 4)])
def test_the_complex_soft_detector_matches_its_plain_twin(symbol_bits, exact, offset):
    rng, everyone = np.random.default_rng(exact), np.arange(5)
    _, samples, carriers = collision([1, 1.5, 2, 2.5, 3], symbol_bits, offset)
    orders = np.array([rng.permutation(576) for _ in everyone], np.uint16)
    priors = rng.normal(0, 3, (5, 576)).astype(np.float32)
    outputs, beliefs = np.zeros_like(priors), priors.copy()
    replicas = phy.Replicas(everyone * 0, everyone, carriers, orders)
    ComplexDetector(samples[None], replicas, exact).detect(0, everyone, outputs, beliefs)

    def by_symbol(llrs):
        return llrs.reshape(5, -1, symbol_bits).transpose(1, 0, 2).reshape(samples.size, -1)

    turning = np.broadcast_to(carriers.T, (samples.size, 5))
    columns = np.kron(turning, [1, 1j][:symbol_bits]) / symbol_bits**0.5
    sent = np.take_along_axis(priors, orders, axis=1).astype(float)
    each = zip(samples, columns, by_symbol(sent), strict=True)
    expected = [plain.carrier_extrinsic(*symbol, exact) for symbol in each]
    np.testing.assert_allclose(by_symbol(outputs), expected, atol=3e-3)
    np.testing.assert_allclose(np.take_along_axis(beliefs, orders, 1), sent + outputs, atol=1e-4)


def test_the_fit_ends_at_the_least_squares_of_its_plain_twin():
    rng, places = np.random.default_rng(0), DRIFTING.pilot_places
    gains, offsets = bursts(rng, [2, 4, 6, 30], Carrier(1, 0, 1, 0.0015))
    symbols, weights = modulate(rng.integers(0, 2, (4, 128), np.uint8), 1), rng.uniform(0.2, 1, 128)
    samples = (symbols * DRIFTING.at(places, gains, offsets)).sum(axis=0) + noise(rng, 128)
    ours = np.zeros(4, complex), offsets + 0.2 / 704
    kernels.carrier.fit(samples.copy(), weights, symbols, places, 704, 0.002, *ours)
    expected = plain.fitted(samples, weights, symbols, places, 704, gains, offsets)
    np.testing.assert_allclose(ours[0], expected[0], atol=0.01)  # noise alone moves them by 0.13
    np.testing.assert_allclose(ours[1] * 704, expected[1] * 704, atol=0.002)


@pytest.mark.parametrize("offset", [0.001, 0.05], ids=["few", "many"])
def test_the_correlator_matches_its_plain_twin(offset):
    carrier, rng = Carrier(336, 88, 2, offset), np.random.default_rng(0)
    pilots = Pilots(carrier, 128)
    turned_back = np.exp(-2j * np.pi * np.outer(pilots._grid, carrier.pilot_places))
    # The largest sum there is: one burst on the grid, with no noise.
    alone = 1e4 * (pilots.bits[7] * 2.0 - 1) * turned_back[1].conj()
    for samples in noise(rng, 88), alone:
        powers, cells = pilots._correlate(samples)
        expected = abs((pilots.bits * 2.0 - 1) @ (turned_back * samples).T) ** 2
        np.testing.assert_allclose(powers, expected.max(axis=1), 0.01)
        np.testing.assert_allclose(expected[range(128), cells.astype(int)], powers, 0.01)


@pytest.mark.parametrize("seed", range(6))
def test_the_pursuit_matches_its_plain_twin(seed):
    pilots, rng = Pilots(DRIFTING, 256), np.random.default_rng(seed)
    gains, offsets = bursts(rng, [12, 9, 6, 4, 2, 1.2, 0.1], Carrier(1, 0, 1, 0.0015))
    samples = DRIFTING.headers(pilots.bits[:7], gains, offsets).sum(axis=0) + noise(rng, 128)
    rules = pilots._grid, DRIFTING.pilot_places, 704, pilots._threshold
    expected, found = plain.pursued(samples, pilots.bits * 2.0 - 1, *rules), pilots.search(samples)
    ours, theirs = found[0].argsort(), np.argsort(expected[0])
    assert found[0][ours].tolist() == sorted(expected[0])
    assert len(expected[0]) >= 6
    np.testing.assert_allclose(found[1][ours], expected[1][theirs], atol=0.02)
    np.testing.assert_allclose(found[2][ours] * 704, expected[2][theirs] * 704, atol=0.005)


@pytest.mark.parametrize(("symbol_bits", "offset"), [(1, 0), (1, 0.002), (2, 0.002)])
def test_bursts_are_added_as_by_the_plain_twin(symbol_bits, offset):
    carrier, rng, rows = Carrier(96, 16, symbol_bits, offset), np.random.default_rng(0), [2, 0, 2]
    sent = bursts(rng, [1, 2, 3], carrier)
    for pilots, make, size in (True, carrier.headers, 16), (False, carrier.words, 96 * symbol_bits):
        bits = rng.integers(0, 2, (3, size), np.uint8)
        ours, expected = np.ones((2, 3, 16 if pilots else 96), complex)
        carrier.add(ours, rows, bits, *sent, pilots=pilots)
        np.add.at(expected, rows, make(bits, *sent))
        np.testing.assert_allclose(ours, expected, atol=1e-9)


def test_pilots_give_gains_and_offsets_at_the_cramer_rao_bound():
    pilots, rng, errors, false = Pilots(DRIFTING, 4096), np.random.default_rng(0), [], 0
    for _ in range(200):
        seeds = rng.choice(4096, 6, replace=False)
        gains, offsets = bursts(rng, rng.uniform(1.5, 10, 6), Carrier(1, 0, 1, 0.0018))
        samples = DRIFTING.headers(pilots.bits[seeds], gains, offsets).sum(axis=0)
        found = {
            seed: rest
            for seed, *rest in zip(*pilots.search(samples + noise(rng, 128)), strict=True)
        }
        for seed, gain, offset in zip(seeds, gains, offsets, strict=True):
            heard = found.pop(seed)
            errors.append((heard[0] - gain, (heard[1] - offset) * abs(gain) * 2 * np.pi * 704))
        false += len(found)
    # Five other bursts take three of the 256 dimensions each.
    expected = np.array([2, 12]) / 128 * 256 / (256 - 15)
    assert (abs(np.array(errors)) ** 2).mean(axis=0) == pytest.approx(
        expected, 4 * (2 / 1200) ** 0.5
    )
    assert false <= scipy.stats.poisson(200 * FALSE_ALARMS).ppf(0.9999)


@pytest.mark.parametrize("offset", [0, 0.002, 0.02])
def test_noise_passes_for_a_header_as_often_as_stated(offset):
    pilots, rng = Pilots(Carrier(576, 128, 1, offset), 64), np.random.default_rng(0)
    false = sum(pilots.search(noise(rng, 128))[0].size for _ in range(4000))
    low, high = scipy.stats.poisson(4000 * FALSE_ALARMS).interval(0.9999)
    assert low <= false <= high


def test_one_header_at_two_offsets_is_heard_twice_only_where_seeds_may_clash():
    rng, gains, offsets = np.random.default_rng(0), np.array([8, 5j]), np.array([-1e-3, 1e-3])
    pilots = Pilots(DRIFTING, 64, repeats=True)
    samples = DRIFTING.headers(pilots.bits[[7, 7]], gains, offsets).sum(axis=0) + noise(rng, 128)
    seeds, heard, _ = pilots.search(samples)
    assert seeds.tolist() == [7, 7]
    np.testing.assert_allclose(heard, gains, atol=0.5)
    assert Pilots(DRIFTING, 64).search(samples)[0].tolist().count(7) == 1


def test_decoded_words_sharpen_the_estimates_and_unknown_ones_do_not_spoil_them():
    rng, errors = np.random.default_rng(0), []
    for _ in range(150):
        gains, offsets = bursts(rng, [4, 6], Carrier(1, 0, 1, 0.0015))
        headers, words = (rng.integers(0, 2, (2, size), np.uint8) for size in (128, 576))
        parts = DRIFTING.headers(headers, gains, offsets), DRIFTING.words(words, gains, offsets)
        samples = tuple(part.sum(axis=0) + noise(rng, part.shape[1]) for part in parts)
        means = [modulate(words, 1) * np.array([[1], [known]]) for known in (1, 0)]
        errors.append(
            [DRIFTING.refit(samples, headers, m, gains, offsets)[0][0] - gains[0] for m in means]
        )
    expected = [2 / 704, 2 / (128 + 576 / (1 + 36 / 2))]
    assert (abs(np.array(errors)) ** 2).mean(axis=0) == pytest.approx(expected, 4 / 150**0.5)


@pytest.mark.parametrize(("symbol_bits", "offset"), [(1, 0), (1, 0.002), (2, 0), (2, 0.002)])
@pytest.mark.parametrize("name", phy.DECODERS)
def test_every_decoder_takes_all_on_a_loud_carrier_and_nothing_on_a_faint_one(
    name, symbol_bits, offset
):
    for users in 1, 3:
        steps = 0.4 ** np.arange(users)
        expected = {"ncdp": 1, "aloha": int(users == 1)}.get(name, users)
        assert len(subsets(name, *collision(1e4 * steps, symbol_bits, offset))) == expected
        assert not subsets(name, *collision(0.1 * steps, symbol_bits, offset))


def test_equal_and_opposite_gains_hide_each_other_and_a_right_angle_does_not():
    (messages, _, _), rng = collision([1, 1]), np.random.default_rng(0)
    for second, expected in (6, {0b11}), (-6, {0b11}), (6j, {0b01, 0b10}):
        gains = np.array([6, second]) * np.exp(0.7j)
        samples = gains @ modulate(CODE.encode(messages), 1) + noise(rng, 576)
        assert subsets("sd_jd", messages, samples, gains) == expected


def test_a_crc_parts_no_users_whose_carriers_are_equal_or_opposite_all_along():
    crc = phy.Crc()
    messages = crc.append(np.random.default_rng(0).integers(0, 2, (2, 256)))

    def accepted(gains, offsets=(0, 0)):
        turning = DRIFTING.over_word(np.array(gains, complex), np.array(offsets, float))
        return phy.CrcCheck(crc, turning, 0.25).accepted_xors([0, 1], messages)

    assert accepted([3j, 0.1 + 3j]) == accepted([3j, 0.1 - 3j]) == [0b11]
    assert accepted([3j, 3]) == accepted([3j, 3j], [0, 5e-4]) == [0b01, 0b10]


@pytest.mark.parametrize("symbol_bits", [1, 2])
def test_captures_l_values_have_a_variance_of_twice_their_mean(symbol_bits):
    code = phy.wimax(2304)
    messages, samples, gains = collision([3, 2, 1.5, 1], symbol_bits, code=code)
    ratios, _ = kernels.matched.ratios(samples, gains[:, None], symbol_bits, 2304)
    llrs = np.log(ratios) * (code.encode(messages) * 2.0 - 1)
    means = llrs.mean(axis=1)
    assert (abs(llrs.var(axis=1) / 2 - means) < 4 * (2 * (means + means**2) / 2304) ** 0.5).all()


@pytest.mark.parametrize(("symbol_bits", "offset"), [(1, 0), (1, 0.002), (2, 0), (2, 0.002)])
def test_the_matched_filters_match_their_plain_twin(symbol_bits, offset):
    _, samples, gains = collision([9, 2, 1.5, 1], symbol_bits, offset)
    gains = gains.reshape(4, -1)
    ratios, bounds = kernels.matched.ratios(samples, gains, symbol_bits, 583)
    llrs = plain.matched_llrs(samples, gains, symbol_bits).clip(-16, 16)
    np.testing.assert_allclose(np.log(ratios), np.pad(llrs, ((0, 0), (0, 7))), atol=1e-4)
    np.testing.assert_allclose(bounds, (np.tanh(llrs / 2) ** 2).mean(axis=1), 1e-4)


def test_capture_has_no_limit_of_twelve():
    assert len(subsets("capture", *collision(2.5 * 1.9 ** np.arange(20), 2))) == 20


def test_a_decoder_that_has_not_declared_complex_samples_refuses_them():
    class Inherits(phy.DECODERS["sic"]):
        pass

    class Rewrites(phy.DECODERS["sic"]):
        def seek(self, slot, check):
            return []

    messages, *slot = collision([5])
    assert Inherits(CODE).decode(*slot, phy.IdealCheck(messages))
    with pytest.raises(ValueError, match="complex_samples = True"):
        Rewrites(CODE).decode(*slot, phy.IdealCheck(messages))


@pytest.mark.parametrize(
    ("samples", "gains"),
    [
        (np.zeros(576), [1j]),
        (np.zeros(100, complex), [1]),
        (np.zeros(288, complex), np.ones((2, 576))),
        (np.zeros(576, complex), 1),
        (np.full(576, np.nan * 1j), [1]),
    ],
)
def test_a_malformed_complex_slot_is_refused(samples, gains):
    with pytest.raises(ValueError, match=r"576 samples|finite"):
        phy.DECODERS["jd"](CODE).decode(samples, gains, phy.CrcCheck(phy.Crc()))
