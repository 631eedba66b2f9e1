"""The kernels against other implementations of the same work."""

from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

import mac
import phy
import sim
from benchmarks.joint_decoder import JointDecoder
from benchmarks.timing import Ratio, interleaved, seconds
from phy import kernels


def joint() -> Iterator[Ratio]:
    """Time an iteration, decisions included, on a collision at 15 dB."""
    for users, target in (7, 150), (4, 90), (2, 50):
        yield _joint(users, target)


def _joint(users: int, target: float) -> Ratio:
    code, rng = phy.wimax(), np.random.default_rng(users)
    baseline = JointDecoder(code.parity_check)
    words, gains = code.encode(rng.integers(0, 2, (users, 288))), phy.Channel().gains(rng, users)
    single = phy.Slot(phy.transmit(words, gains, rng), gains).borrow_likelihoods()
    double = single.astype(np.float64)
    ratio, theirs, ours = interleaved(
        lambda: seconds(lambda: baseline.decode(double, 20, early_stop=False)) / 20,
        lambda: (
            seconds(lambda: kernels.joint.decode(code.graph, single, 20, stop_early=False)) / 20
        ),
        21,
    )
    detail = f"{theirs * 1e6:,.0f} µs against {ours * 1e6:,.1f} µs"
    return Ratio(f"Joint decoder iteration, K = {users}, over NumPy", ratio, target, False, detail)


def binary() -> Iterator[Ratio]:
    import ldpc

    code, rng, gain, count = phy.wimax(), np.random.default_rng(1), 10 ** (1.5 / 20), 1000
    words = code.encode(rng.integers(0, 2, (count, 288)))
    llrs = 2 * gain * (gain * (2.0 * words - 1) + rng.standard_normal(words.shape))
    flips, hard = 1 / (1 + np.exp(np.abs(llrs))), (llrs > 0).astype(np.uint8)
    other = ldpc.BpDecoder(
        code.parity_check,
        error_rate=0.1,
        max_iter=50,
        bp_method="product_sum",
        input_vector_type="received_vector",
    )
    decoded = np.empty_like(words)

    def with_ldpc() -> None:
        for index in range(count):
            other.update_channel_probs(flips[index])
            decoded[index] = other.decode(hard[index])

    ratio, theirs, ours = interleaved(
        lambda: seconds(with_ldpc), lambda: seconds(lambda: phy.decode_binary(code, llrs)), 3
    )
    errors = [
        (found != words).any(axis=1).mean() for found in (decoded, phy.decode_binary(code, llrs))
    ]
    detail = (
        f"{count / theirs:,.0f} against {count / ours:,.0f} words/s; "
        f"word error rate {errors[0]:.3f} against {errors[1]:.3f}"
    )
    yield Ratio("Binary decoding at 1.5 dB, over ldpc", ratio, 30, False, detail)


def solver() -> Iterator[Ratio]:
    """Take the system of a real frame: the one nearest to 200 packets, of 100 slots at load 2."""
    import galois

    with mock.patch.object(mac, "solve", wraps=mac.solve) as spy:
        keys = {"frame.slots": 100, "terminals.traffic.load": 2.1, "duration": "10 frames"}
        sim.run(sim.load({"warmup": 0}, keys), jobs=1)
    field, matrix, payloads = min(
        (call.args for call in spy.call_args_list), key=lambda args: abs(args[1].shape[1] - 200)
    )
    system: Any = galois.GF(256)(np.hstack([matrix, payloads]))
    ratio, theirs, ours = interleaved(
        lambda: seconds(lambda: system.row_reduce(ncols=matrix.shape[1])),
        lambda: seconds(lambda: mac.solve(field, matrix, payloads)),
    )
    detail = (
        f"{theirs * 1e3:.1f} ms against {ours * 1e3:.2f} ms, {matrix.shape[0]} × {matrix.shape[1]}"
    )
    yield Ratio("Frame solver, over galois", ratio, 30, False, detail)
