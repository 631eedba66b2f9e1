import json
import math
import re

import pandas as pd
import pytest

import sim
from tests.support import aloha, warning


@pytest.fixture
def capacity(cli, write, request):
    def capacity(keys, *words, drawn=False):
        if not drawn:
            request.getfixturevalue("undrawn")
        status, out, err = cli("capacity", write(keys), "--json", "--jobs", 1, *words)
        assert status == 0
        (found,) = json.loads(out)["points"]
        return found, err

    return capacity


def test_capacity_of_slotted_aloha_is_its_closed_form(capacity, tmp_path):
    keys = aloha(0, count=2000, traffic={"interval": "100 s"}) | {"duration": "3000 frames"}
    found, err = capacity(keys, "--max-loss", "20 %", drawn=True)
    load, expected = found["load"], -math.log(0.8)
    # 6,700 packets fail in pairs, and the loss rises by 0.8 for each unit of load.
    error = (2 * 0.2 * 0.8 / 6700) ** 0.5 / 0.8
    assert abs(load["value"] - expected) < 4 * error
    assert load["low"] <= load["value"] <= load["high"]
    assert 2 * error < load["high"] - load["low"] < 8 * error
    assert found["terminals"]["value"] == round(load["value"] * 100 / 0.00704)
    assert (found["limited_by"], found["load_from_empty"]) == ("loss", load)
    assert "is a load of" in found["run"]["notes"][0]

    folder = tmp_path / "results/link"
    trials = pd.read_csv(folder / "capacity_trials.csv")
    assert err.count("The limit is") == len(trials) <= 10
    assert pd.read_csv(folder / "capacity.csv").load_high[0] == pytest.approx(load["high"])
    assert (folder / "plots/capacity.png").read_bytes().startswith(b"\x89PNG")
    assert "set by the loss target" in (folder / "capacity.html").read_text()


def test_capacity_is_a_load_that_recovers_from_a_surge(capacity):
    keys = aloha(0.3, retries=15, backoff="1 frame") | {"link": {"propagation": 0}}
    found, err = capacity(keys | {"frame": {"slots": 30}}, "--max-loss", 0.05)
    # λ = G (1 - p) / (1 - p^16) has a second stable state from 0.265, and no good one above 0.368.
    assert found["load"]["value"] == pytest.approx(0.265, rel=0.06)
    assert found["load"]["value"] < found["load"]["high"] < 0.31 < found["load_from_empty"]["value"]
    assert found["load_from_empty"]["value"] < 0.368
    assert found["limited_by"] == "stability"
    assert found["run"]["metrics"]["offered_load"]["value"] < 0.29
    assert "the network collapses" in found["notes"][0]
    assert found["notes"][0] in err


def test_capacity_goes_down_to_light_loads_while_the_loss_falls(capacity):
    keys = aloha(0.1) | {"frame": {"slots": 1}, "link": {"propagation": 0}}
    found, _ = capacity(keys, "--max-loss", 0.04)
    assert found["load"]["value"] == pytest.approx(-math.log(0.96), rel=4 / 25**0.5)


def test_capacity_is_limited_by_delay_or_finds_no_load(capacity, cli, tmp_path):
    keys = {
        "receiver": {"model": "collision", "max_collision": 999},
        "terminals": {"count": 10},
        "duration": "300 frames",
    }
    found, _ = capacity(keys, "--max-loss", 0.1, "--max-delay", "0.6 s")
    assert found["limited_by"] == "delay"
    assert found["run"]["metrics"]["delay_p99"]["value"] <= 0.6
    first = (tmp_path / "results/link/capacity.csv").read_text()
    for delay in "0.3 s", "0.35 s":
        out = cli("capacity", "link.yaml", "--max-loss", 0.1, "--max-delay", delay)[1]
        assert "No load meets the targets" in out
    assert first in [
        old.read_text() for old in tmp_path.glob("results/link/earlier/*/capacity.csv")
    ]
    assert cli("capacity", "link.yaml", "--max-loss", 0.1, "--max-delay", 2)[0] == 2


def test_an_error_in_a_plugin_is_no_limit_of_the_simulator_whatever_its_words(cli, write):
    source = (
        "import mac\nclass P(mac.RepetitionPolicy):\n def choose_slots(self, context):\n"
        "  if context.load > 1: raise ValueError('frame.seeds is above the limit')\n"
        "  return [int(context.rng.integers(context.slots))]"
    )
    path = write(aloha(0.1, policy=f"{write(source, 'mine.py')}:P"))
    status, _, err = cli("capacity", path, "--max-loss=0.5", "--jobs=1", "--no-plots")
    assert (status, "mine.py:4" in err) == (2, True)


LONE = {
    "experiment": "frames",
    "terminals": {"traffic": {"model": "constant", "load": 0.1}, "policy": {"replicas": 1}},
    "receiver": {"model": "sinr", "threshold_db": 3},
    "duration": "100000 frames",
}
LEAST_DB = 3 - 10 * math.log10(-math.log(0.99))
"""The Es/N0 at which a lone burst on Rayleigh fading misses 3 dB once in a hundred."""


def test_solving_for_a_level_gives_the_outage_of_rayleigh_fading(capacity, tmp_path):
    found, err = capacity(LONE, "--max-loss=0.01", "--solve=channel.esn0_db=0..40", drawn=True)
    solved, error_db = found["solved"], 10 / math.log(10) / 1000**0.5
    assert (solved["key"], solved["end"]) == ("channel.esn0_db", "least")
    assert abs(solved["value"] - LEAST_DB) < 4 * error_db
    assert solved["low"] <= solved["value"] <= solved["high"]
    assert 3 * error_db < solved["high"] - solved["low"] < 6 * error_db
    assert found["run"]["metrics"]["failure_rate"]["value"] <= 0.01
    folder = tmp_path / "results/link"
    trials = pd.read_csv(folder / "capacity_trials.csv")
    assert err.count("channel.esn0_db ") == len(trials) <= 12
    assert "at least" in (folder / "capacity.html").read_text()
    units = pd.read_csv(folder / "capacity_units.csv").groupby("channel.esn0_db").failed.sum()
    assert units.tolist() == trials.lost.tolist()


def test_python_solves_for_a_whole_number_in_a_key_with_a_unit_and_over_a_sweep():
    keys = aloha(0, count=500, traffic={"interval": "100 s"}) | {"experiment": "frames"}
    keys |= {"duration": "1e5 frames", "sweep": {"terminals.count": [1, 2], "seed": [1, 2]}}
    found = sim.capacity(keys, max_loss="10 %", solve={"terminals.count": (10, 1e5)}, jobs=1)
    assert [each.parameters for each in found.points] == [{"seed": 1}, {"seed": 2}]
    most = -math.log(0.9) * 100 / 0.00704
    solved = found.points[0].solved
    assert (type(solved.value), solved.end) == (int, "largest")
    assert solved.value == pytest.approx(most, rel=0.06)
    del keys["sweep"]
    (timed,) = sim.capacity(keys, max_loss=0.1, solve="terminals.traffic.interval=1..600 s").points
    assert (timed.solved.unit, timed.solved.end) == ("s", "least")
    assert timed.solved.value == pytest.approx(100 * 500 / most, rel=0.06)


@pytest.mark.parametrize(("span", "words"), [("30..40", "are met at"), ("0..10", "are missed at")])
def test_a_range_that_does_not_hold_the_end_gives_no_value_and_says_why(span, words):
    (found,) = sim.capacity(LONE, max_loss=0.01, solve=f"channel.esn0_db={span}", jobs=1).points
    assert (found.solved.value, found.load.value) == (None, None)
    assert words in warning(found, "no_end_in_range").text


@pytest.mark.parametrize(
    ("solve", "cause"),
    [
        ("channel.esn0_db", "not KEY=LOW..HIGH"),
        ("channel.esn0=1..2", "did you mean"),
        ("seed=1..9", "shapes the study"),
        ("receiver.crc_bits=8..16", "no effect"),
        (["channel.esn0_db=1..2", "frame.slots=1..2"], "one key"),
    ],
)
def test_a_range_that_cannot_be_solved_is_refused(solve, cause):
    with pytest.raises(sim.InputError, match=cause):
        sim.capacity(LONE, max_loss=0.01, solve=solve)


def test_a_trial_outside_the_bracket_says_why_and_no_line_claims_more_than_is_shown(capacity):
    keys = aloha(0.0105) | {"experiment": "frames", "duration": "10 frames"}
    found, err = capacity(keys, "--max-loss=0.01")
    bracket, outside = (0, math.inf), 0
    for line in (line for line in err.splitlines() if line.startswith("Load")):
        load = float(re.match(r"Load ([\d.]+)", line)[1])
        outside += not bracket[0] < load < bracket[1]
        assert ("It was tried to find" in line) != (bracket[0] < load < bracket[1])
        word, *ends = re.findall(r"above|below|between|\d[\d.]*\d", line.partition("The limit")[2])
        ends = list(map(float, ends))
        bracket = {"above": (*ends, math.inf), "below": (0, *ends), "between": ends}[word]
        assert "perhaps" in line or bracket[0] <= found["load"]["low"]
    assert outside
