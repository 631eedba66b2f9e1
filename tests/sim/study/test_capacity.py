import json
import math

import pandas as pd
import pytest

from tests.support import aloha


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
