import zlib

import numpy as np
import pytest

from sim.radio.kernels import noise
from sim.streams import stream


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**64 - 1, 2**200 + 5])
@pytest.mark.parametrize("index", [(), (0,), (3, 2**44 + 1), (np.int64(2**40),)])
def test_a_stream_is_numpys_of_that_seed_and_spawn_key(seed, index):
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(b"noise"), *index))
    assert stream(seed, "noise", *index).random() == np.random.default_rng(sequence).random()


def test_compiled_noise_is_numpys():
    ours, theirs, samples = stream(1, "noise"), stream(1, "noise"), np.empty((300, 576))
    noise.fill(ours, samples)
    np.testing.assert_allclose(samples, theirs.standard_normal(samples.shape), rtol=1e-14)
    assert ours.random() == theirs.random()
