import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.radio.bursts import CAUSES, Bursts
from tests.support import FRAMES, point, radio

SINR = {"receiver": {"model": "sinr", "threshold_db": 1}}
LONE = {
    "experiment": "frames",
    "terminals": {"policy": {"replicas": 1}, "traffic": {"model": "constant", "load": 0.1}},
    "channel": {"fading": "none"},
    "receiver": {"model": "sinr"},
}


def plain(frame, powers, thresholds, residual, combines, rounds):
    """Return each packet's cause. `powers` and `thresholds` have a list for each packet."""
    cancelled, decoded, left = set(), set(), np.inf if rounds is None else rounds

    def passes(p, alone=False):
        sinrs = []
        for slot, power in zip(frame[p], powers[p], strict=True):
            others = [
                powers[q][frame[q].index(slot)] * (residual if q in cancelled else 1)
                for q in range(len(frame))
                if q != p and slot in frame[q] and not alone
            ]
            sinrs.append(power / (1 + sum(others)))
        return sum(sinrs) >= thresholds[p][0] if combines else any(np.array(sinrs) >= thresholds[p])

    while left >= 0 and (fresh := {p for p in range(len(frame)) if p not in decoded and passes(p)}):
        decoded |= fresh
        cancelled, left = set(decoded), left - 1
    return [
        None if p in decoded else "interference" if passes(p, True) else "faded"
        for p in range(len(frame))
    ]


@given(FRAMES, st.sampled_from([0, 0.1]), st.booleans(), st.sampled_from([0, 1, None]))
def test_the_kernel_decodes_what_its_plain_twin_does(frames, residual, combines, rounds):
    keys = {"model": "sinr", "cancellation": "hard", "residual": residual, "max_rounds": rounds}
    keys |= {"combining": "mrc" if combines else "none"}
    model = radio({"receiver": keys, "channel": {"esn0_db": 3, "spread_db": 2}}).make()
    bursts = Bursts.of(3, frames)
    fates, expected = model.receive(bursts, True), []
    for at, frame in enumerate(frames):
        one = bursts.frame(at)
        drawn = (np.split(each, one.packet_starts[1:-1]) for each in model.levels.draw(one))
        expected += (causes := plain(frame, *drawn, residual, combines, rounds))
        told = {p for slot in fates.slots[at].values() for (p,) in slot.equations}
        assert told == {p for p, cause in enumerate(causes) if not cause}
        assert fates.ranks[at] == len(told)
    assert [CAUSES[code] for code in fates.causes] == expected


def powers(**channel):
    model = radio(SINR | {"channel": {"esn0_db": 10} | channel}).make()
    return (
        model.levels.draw(Bursts.of(0, [[[0, 1]] * 10] * 2000, [2.0] * 20_000))[0].reshape(-1, 2)
        / 20
    )


def test_fading_is_new_for_each_replica_and_spread_is_shared():
    rayleigh, rice = powers(), powers(fading="rice", k_factor_db=6)
    assert scipy.stats.kstest(rayleigh.ravel(), "expon").pvalue > 1e-3
    assert abs(np.corrcoef(rayleigh.T)[0, 1]) < 4 / 20_000**0.5
    k = 10**0.6
    assert (
        scipy.stats.kstest(2 * (k + 1) * rice.ravel(), scipy.stats.ncx2(2, 2 * k).cdf).pvalue > 1e-3
    )
    first, second = 10 * np.log10(powers(fading="none", spread_db=3).T)
    assert (first == second).all()
    assert scipy.stats.kstest(first, scipy.stats.norm(0, 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("level", "expected"),
    [(-1, 1), (0.5, 0.5 * 0.2**0.5), (2.5, 1e-3 * 0.1**0.5), (3.25, 1e-4 * 0.1**0.25)],
)
@pytest.mark.parametrize("axis", ["esn0_db", "ebn0_db"])
def test_a_lone_burst_fails_as_the_users_curve_says(level, expected, axis, write):
    curve = {"file": write("0,0.5\n1,0.1\n2,1e-3\n3,1e-4", "bler.csv"), "axis": axis}
    keys = {"receiver.curve": curve, f"channel.{axis}": level, "duration": "3e6 frames"}
    lost = point(LONE, **keys).counts.lost
    assert abs(lost - 3e6 * expected) <= 4 * (3e6 * expected * (1 - expected)) ** 0.5


@pytest.mark.parametrize(("ebn0_db", "words"), [(1, 2000), (2, 8000)])
def test_the_codes_own_curve_is_that_of_real_decoding(ebn0_db, words):
    keys = {"channel__ebn0_db": ebn0_db}
    ours = point(LONE, duration="1e5 frames", **keys).metrics["packet_loss_rate"].value
    real = point(
        {"experiment": "slot", "users": 1, "duration": words}, channel__fading="none", **keys
    )
    # The curve has 1,000 errors at a point.
    assert abs(ours - real.counts.lost / words) < 4 * ours * (1 / (ours * words) + 1e-3) ** 0.5


def test_a_threshold_is_drawn_once_however_often_the_slot_changes(write):
    curve = {"file": write("-60,0.5\n60,0.49", "bler.csv"), "axis": "esn0_db"}
    keys = {"receiver.curve": curve, "receiver.cancellation": "hard", "terminals.traffic.load": 5}
    assert point(LONE, **keys).metrics["packet_loss_rate"].value == pytest.approx(0.495, abs=0.01)


def test_a_curve_replaces_a_lower_layers_threshold_but_not_one_beside_it(write):
    curve = {"file": write("0,0.5\n1,0.1", "bler.csv"), "axis": "esn0_db"}
    assert radio(SINR, {"receiver.curve": curve}).setup.options["threshold_db"] is None
    with pytest.raises(sim.InputError, match="both threshold_db and curve set the threshold"):
        sim.load({"receiver": SINR["receiver"] | {"curve": curve}})
