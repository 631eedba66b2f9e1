import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import mac
from sim.radio.bursts import Bursts
from sim.radio.models import collision
from tests.support import FRAMES, radio


@given(FRAMES, st.integers(1, 3), st.sampled_from([0, 1, 2, None]))
def test_the_kernels_recover_what_plain_peeling_does(frames, limit, rounds):
    keys = {
        "model": "collision",
        "cancellation": "hard",
        "max_collision": limit,
        "max_rounds": rounds,
    }
    collision._plain_left[0] = 0
    model = radio({"receiver": keys}).make()
    fates, plain = (model.receive(Bursts.of(7, frames), detailed) for detailed in (False, True))
    recovered = [mac.peel(frame, limit, rounds) for frame in frames]
    expected = [
        p in own for own, frame in zip(recovered, frames, strict=True) for p in range(len(frame))
    ]
    assert (fates.causes == 0).tolist() == expected
    assert fates.ranks.tolist() == list(map(len, recovered))
    assert np.array_equal(plain.causes, fates.causes)
