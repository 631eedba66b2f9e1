import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import phy
from benchmarks.joint_decoder import JointDecoder
from phy import kernels
from phy.carrier import modulate
from tests.phy import plain
from tests.support import ROOT, collision

CODE = phy.wimax()


def slot_of(users, snr_db, seed, code=CODE):
    gains = phy.Channel(snr_db).gains(np.random.default_rng(seed), users)
    messages, samples = collision(gains, seed, code)
    return phy.Slot(samples, gains), (1 << np.arange(users)) @ code.encode(messages)


@pytest.mark.parametrize("users", [1, 2, 3, 4, 5, 7])
def test_the_joint_kernels_match_their_plain_twins(users):
    slot, _ = slot_of(users, 3 * users - 2, users)
    expected = plain.likelihoods(slot.samples, slot.gains)
    np.testing.assert_allclose(slot.likelihoods(), expected, atol=1e-4)

    subsets = np.arange(1 << users)
    odd = np.bitwise_count(subsets[:, None] & subsets) % 2 * 2.0 - 1
    means = expected @ odd / expected.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(kernels.joint.xor_means(slot.likelihoods()), means, atol=1e-4)

    ours = kernels.joint.decode(CODE.graph, slot.likelihoods(), 3, stop_early=False)
    assert (ours != expected.argmax(axis=1)).sum() > 10, "the slot is too clean to test decoding"
    assert (ours != plain.layered(CODE, expected, 3)).sum() <= 2  # near ties, in float32


def test_the_binary_kernel_matches_its_plain_twin():
    _, samples = collision([1.0])
    expected = plain.layered(CODE, plain.likelihoods(samples, np.ones(1)), 4)
    assert (expected != (samples > 0)).sum() > 10
    assert (phy.decode_binary(CODE, 2 * samples, 4) == expected).all()


@pytest.mark.parametrize("length", [576, 41], ids=["whole vectors", "with a rest"])
def test_packets_side_by_side_match_the_plain_twin(length):
    rng = np.random.default_rng(length)
    code = CODE if length == 576 else phy.Code(41, [rng.permutation(41)[:5] for _ in range(30)])
    llrs = rng.normal(-2, 2, (24, length)).astype(np.float32)
    beliefs, messages = llrs.copy(), np.ones((24, code.graph.variable.size), np.float32)
    rest = 1, np.zeros(24, bool), kernels.soft.decoder_memory(code.graph)
    for packets in np.arange(3, 24), np.arange(23, 2, -1):  # each time in other lanes
        kernels.soft.decode_packets(code.graph, packets, beliefs, messages, *rest)
    assert (beliefs[:3] == llrs[:3]).all()
    for lane in 3, 18, 23:
        channel = np.column_stack([np.ones(length), np.exp(llrs[lane])])
        assert ((beliefs[lane] > 0) == plain.layered(code, channel, 2)).all()
    assert ((beliefs > 0) != (llrs > 0)).mean() > 0.03


@pytest.mark.parametrize("exact", [2, 5])
def test_the_soft_detector_matches_its_plain_twin(exact):
    rng, users = np.random.default_rng(exact), 5
    slot, _ = slot_of(users, 8, 1)
    priors = rng.normal(0, 3, (users, 576)).astype(np.float32)
    outputs, beliefs, everyone = np.zeros_like(priors), priors.copy(), np.arange(users)
    kernels.soft.detect_slot(
        slot.samples.astype(np.float32),
        everyone,
        slot.gains.astype(np.float32),
        everyone,
        np.tile(np.arange(576, dtype=np.uint16), (users, 1)),
        outputs,
        beliefs,
        exact,
        np.zeros_like(priors),
        *kernels.soft.detector_memory(users, exact),
    )
    pairs = zip(slot.samples, priors.T.astype(float), strict=True)
    expected = [plain.extrinsic(sample, slot.gains, prior, exact) for sample, prior in pairs]
    np.testing.assert_allclose(outputs.T, expected, atol=2e-3)
    np.testing.assert_allclose(beliefs, priors + outputs, atol=1e-4)


@pytest.mark.parametrize(("users", "snr_db"), [(5, 19), (7, 27)])
def test_narrowing_the_alphabet_loses_no_word(users, snr_db, monkeypatch):
    narrow, ranks = kernels.joint._narrow, []
    monkeypatch.setattr(
        kernels.joint, "_narrow", lambda *given: ranks.append(narrow(*given)) or ranks[-1]
    )
    right = np.zeros((2, 25, users), bool)
    for seed in range(25):
        slot, truth = slot_of(users, snr_db, seed)
        for narrows in 0, 1:
            found = kernels.joint.decode(CODE.graph, slot.likelihoods(), 20, stop_early=narrows > 0)
            right[narrows, seed] = ~np.bitwise_or.reduce(found ^ truth) >> np.arange(users) & 1
    assert len(set(ranks)) >= 3, "the slots are too clean or too noisy to be narrowed"
    assert 0.3 < right[0].mean() < 1
    assert (right[0] > right[1]).sum() <= 2  # the full alphabet also goes on past its patience


@pytest.mark.parametrize("is_steady", [False, True])
@pytest.mark.parametrize(("parts", "symbol_bits"), [(1, 1), (2, 1), (2, 2)])
def test_finished_packets_are_subtracted_as_by_the_plain_twin(parts, symbol_bits, is_steady):
    rng, symbols = np.random.default_rng(0), 48 // symbol_bits
    slots, packets = np.array([0, 1, 1]), np.array([1, 0, 1])
    orders = np.array([rng.permutation(48) for _ in slots], np.uint16)
    words = rng.integers(0, 2, (2, 48), np.uint8)
    sent = np.empty((3, 48), np.uint8)
    kernels.linear.permute(words[packets], orders, sent)
    assert (sent == np.take_along_axis(words[packets], orders, 1)).all()

    gains = rng.normal(size=(3, parts, 1 if is_steady else symbols)).astype(np.float32)
    left, signs = np.zeros((2, parts, symbols), np.float32), np.empty(symbols, np.float32)
    taken = np.array([0, 2])
    kernels.soft.subtract(left, gains, taken, slots, packets, orders, words, symbol_bits, signs)
    axes = np.array([1, 1j])[:parts]
    expected = -(axes @ gains * modulate(sent, symbol_bits))[taken] * symbol_bits**0.5
    np.testing.assert_allclose(axes @ left, expected, atol=1e-5)


def test_the_uncertainty_matches_its_plain_twin():
    beliefs = np.random.default_rng(0).normal(0, 5, (3, 40)).astype(np.float32)
    packets = np.array([True, False, True])
    expected = (6 - abs(beliefs[packets])).clip(0).sum()
    assert kernels.soft.uncertainty(beliefs, packets, 6.0) == pytest.approx(expected, 1e-5)


def test_a_word_decodes_alike_whatever_shares_its_lanes():
    llrs = np.array([2.2 * collision([1.1], seed)[1] for seed in range(50)])
    assert (phy.decode_binary(CODE, llrs) == [phy.decode_binary(CODE, row) for row in llrs]).all()


def test_the_joint_decoder_succeeds_where_the_baseline_does():
    baseline, outcomes = JointDecoder(CODE.parity_check), []
    for seed in range(30):
        slot, truth = slot_of(3, 10, seed)
        theirs = baseline.decode(plain.likelihoods(slot.samples, slot.gains), 30)
        ours = kernels.joint.decode(CODE.graph, slot.likelihoods(), 50)
        outcomes.append(((theirs == truth).all(), (ours == truth).all()))
    assert {(True, True), (False, False)} <= set(outcomes)
    assert (True, False) not in outcomes


def test_variables_of_high_and_of_no_degree_decode():
    matrix = (np.random.default_rng(0).random((60, 120)) < 0.04).astype(np.uint8)
    matrix[:40, 0], matrix[:, 1] = 1, 0
    code = phy.Code.from_matrix(matrix)
    messages, samples = collision([12.0, 6.0], code=code)
    truth = np.array([1, 2]) @ code.encode(messages)
    likelihoods = phy.Slot(samples, np.array([12.0, 6.0])).likelihoods()
    likelihoods[0] = 1
    assert (kernels.joint.decode(code.graph, likelihoods, 10, stop_early=False) == truth).all()


def test_a_known_xor_rules_out_the_symbols_that_contradict_it():
    slot, truth = slot_of(3, 5, 0)
    word = (np.bitwise_count(truth & 0b101) % 2).astype(np.uint8)
    allowed = np.bitwise_count(np.arange(8) & 0b101) % 2 == word[:, None]
    expected = plain.likelihoods(slot.samples, slot.gains) * allowed
    expected /= expected.max(axis=1, keepdims=True)
    np.testing.assert_allclose(slot.likelihoods([(0b101, word)]), expected, atol=1e-4)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the targets are x86")
@pytest.mark.parametrize("target", ["haswell", "generic"])
def test_the_kernels_are_right_without_avx512(target):
    features = "+avx,+avx2,+fma" if target == "haswell" else ""
    cpu = Path("/proc/cpuinfo")
    if features and not (cpu.exists() and "avx512" in cpu.read_text()):
        pytest.skip("this processor has no AVX2, or the other tests already run on it")
    tests = ["joint_kernels_match_their_plain_twins[2]", "joint_kernels_match_their_plain_twins[7]"]
    tests += ["binary_kernel_matches_its_plain_twin", "soft_detector_matches_its_plain_twin[2]"]
    names = [f"{__file__}::test_the_{name}" for name in tests]
    tests = [
        "likelihood_kernels_match_their_plain_twins[2-6-0.002]",
        "correlator_matches_its_plain_twin[many]",
    ]
    tests += ["complex_soft_detector_matches_its_plain_twin[2-4-0.002]"]
    names += [f"tests/phy/test_carrier.py::test_the_{name}" for name in tests]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *names],
        env=os.environ | {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": features},
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "7 passed" in run.stdout, run.stdout


@pytest.mark.parametrize("seed", range(3))
def test_the_schedule_matches_its_plain_twin(seed):
    rng, packets = np.random.default_rng(seed), np.arange(150).repeat(2)
    is_open, doubts = rng.random(150) < 0.6, rng.random(150)
    own = kernels.schedule.Schedule(
        slots=packets // 3 + rng.integers(0, 3, 300),
        packets=packets,
        powers=rng.exponential(5, 300),
        seen=np.where(rng.random(300) < 0.02, np.inf, doubts[packets] + rng.normal(0, 0.02, 300)),
        is_left=~is_open[packets],
        doubts=doubts.copy(),
        is_moving=rng.random(150) < 0.01,
        own_news=np.full(150, 0.5),
        most_doubts=np.full(150, 0.45),
        latest=np.empty(150),
        is_picked=np.empty(150, bool),
        news=np.full(52, 0.03),
        is_due=np.zeros(52, bool),
        sums=np.empty((3, 52)),
    )
    (is_due, moves, expected), gone = plain.planned(own, 2, is_open), np.empty(300, int)
    assert expected.size and (is_open > moves).any()
    assert gone[: kernels.schedule.plan(own, 2, is_open, gone)].tolist() == expected.tolist()
    assert (own.is_due == is_due).all() and (own.is_moving == moves).all()
    assert ((own.seen == doubts[packets]) == is_due[own.slots]).all()

    beliefs = rng.normal(0, 3, (150, 48)).astype(np.float32)
    kernels.schedule.pick(own, beliefs)
    is_picked = moves & ((np.cosh(beliefs / 2) ** -2).mean(axis=1) <= 0.45)
    assert (own.is_picked == is_picked).all() and 0 < is_picked.sum() < moves.sum()

    beliefs[is_picked] *= 2
    after = is_open * np.where(moves, (np.cosh(beliefs / 2) ** -2).mean(axis=1), doubts)
    assert kernels.schedule.review(own, is_open, beliefs) == pytest.approx(after.sum(), 1e-4)
    np.testing.assert_allclose(own.doubts, after, atol=1e-4)
    assert (own.is_moving == (abs(after - doubts) > doubts / 2)).all()
