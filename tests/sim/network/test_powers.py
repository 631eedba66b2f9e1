import math
from collections import Counter

import pandas as pd
import pytest

import mac
import sim
from sim.study.experiments.frame_sources import frame_source
from tests.support import noted, point

SINR = {"receiver": {"model": "sinr", "threshold_db": 3, "cancellation": "hard"}}
BUDGET = {
    "frequency": "2 GHz",
    "eirp": "2 W",
    "g_over_t": "1.1 dB/K",
    "orbit": {"altitude": "600 km", "elevation": "30 deg"},
}


class Answers(mac.RepetitionPolicy):
    def __init__(self, db: float = 0.0):
        self.db = db

    def choose_slots(self, context):
        return dict.fromkeys(context.rng.choice(context.slots, 2, replace=False), self.db)


def returning(answer):
    class Fixed(mac.RepetitionPolicy):
        def choose_slots(self, context):
            return answer

    return {"duration": "3 frames", "warmup": 0, "terminals": {"policy": Fixed}}


@pytest.mark.parametrize("experiment", ["network", "frames"])
@pytest.mark.parametrize("base", [SINR, {"receiver": {"decoder": "sic", "max_collision": 3}}])
@pytest.mark.parametrize(("name", "key"), [("fixed", "powers_db"), (Answers, "db")])
def test_a_power_of_minus_6_db_is_an_snr_6_db_lower(experiment, base, name, key):
    base = base | {"experiment": experiment, "duration": "10 frames", "warmup": 0}
    quiet, far, plain = (
        point(base, terminals__policy={"name": name, key: db}, channel__snr_db=snr_db)
        for db, snr_db in ((-6, 15), (0, 9), (0, 15))
    )
    assert (quiet.counts, quiet.causes) == (far.counts, far.causes) != (plain.counts, plain.causes)
    energies = [each.metrics["energy_per_packet"].value for each in (quiet, far)]
    assert energies[0] == pytest.approx(10**-0.6 * energies[1])


@pytest.mark.parametrize("experiment", ["network", "frames"])
def test_each_groups_energy_and_level_count_its_own_powers(experiment):
    groups = [
        {"name": "a", "policy": {"powers_db": [0, -10]}, "eirp": "10 W"},
        {"name": "b", "policy": {"name": "irsa", "degrees": "x^3", "powers_db": {3: -10}}},
    ]
    keys = {"receiver": {"model": "sinr", "threshold_db": -60}, "channel": {"fading": "none"}}
    result = point(
        keys | {"terminals": groups, "link": BUDGET}, experiment=experiment, duration="40 frames"
    )
    nominal = {name: case.esn0_db for case in result.budget for name in case.groups}
    for name, energy, watts, mean_db in ("a", 1.1, 10, -5), ("b", 0.3, 2, -10):
        values = {key: each.value for key, each in result.groups[name].metrics.items()}
        assert values["energy_per_packet"] == pytest.approx(energy)
        assert values["energy_joules"] == pytest.approx(energy * watts * 704 / 1e5)
        assert values["esn0_db"] == pytest.approx(nominal[name] + mean_db)


def test_the_strong_replica_is_as_likely_in_any_slot(tmp_path):
    keys = SINR | {"frame": {"slots": 3}, "duration": "200 frames", "warmup": 0}
    keys["terminals"] = {"policy": {"powers_db": [3, -3]}, "traffic": {"load": 3}}
    sim.run(keys, out=tmp_path, trace=True, jobs=1)
    rows = pd.read_parquet(next(tmp_path.glob("traces/*/slots"))).explode("powers_db")
    bursts, _ = frame_source(sim.load(keys).points[0].settings).draw(range(200))
    for strong in rows.slot[rows.powers_db == 3], bursts.slots[bursts.powers_db == 3]:
        counts, each = Counter(strong), len(strong) / 3
        assert all(abs(counts[slot] - each) < 4 * math.sqrt(each) for slot in range(3))
    packets = pd.read_parquet(next(tmp_path.glob("traces/*/packets"))).query("attempts == 1")
    assert list(packets.energy) == pytest.approx([10**0.3 + 10**-0.3] * len(packets))


def test_models_without_power_say_so():
    for keys in returning({1: -3.0}), {"terminals": {"policy": {"powers_db": -3}}}:
        with pytest.raises(sim.InputError, match=r"table model .* cannot represent the powers"):
            point(keys, receiver={"model": "table", "max_collision": 1, "table_slots": 128})
        result = point(keys, receiver__model="collision", duration="3 frames")
        assert noted(result, "collision model cannot represent power")


@pytest.mark.parametrize("power", [math.nan, 61, "-3", 1j, None])
def test_an_impossible_power_stops_the_run(power):
    with pytest.raises(sim.InputError, match=r"test_powers.py:\d+: Fixed returned .* impossible"):
        point(SINR | returning({0: -1.0, 1: power}))


def test_a_mapping_that_serves_as_a_set_still_gives_its_slots():
    assert point(SINR | returning(dict.fromkeys([1, 2]))) == point(SINR | returning([1, 2]))


def test_powers_that_reach_no_packet_get_a_note_and_wrong_ones_a_refusal():
    policy = {"name": "irsa", "powers_db": {2: -3, 9: 1}}
    assert (
        "for 9 replicas has no effect"
        in sim.load({"terminals": {"policy": policy}}).points[0].notes[0].text
    )
    with pytest.raises(sim.InputError, match=r"policy.powers_db: .* 1 powers for 2 replicas"):
        sim.load({"terminals": {"policy": policy | {"powers_db": {2: [1]}}}})
