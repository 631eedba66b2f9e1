"""Intervals, notes and capacity where the satellite moves."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from benchmarks.sky_checks import RARE, START, tle
from tests.sim.sky.plain import BUDGET, ORBIT, PERIOD_S, POLE
from tests.support import noted, point

GEO = {"altitude": "geo", "inclination": 0, "min_elevation": 10}
ALPS = POLE | {
    "link": {"symbol_rate": "1 kBd", "orbit": ORBIT | {"longitude": None}},
    "terminals": POLE["terminals"] | {"location": {"latitude": 46, "longitude": 9}},
}


def test_the_frames_of_a_pass_are_one_trial():
    keys = {"receiver__max_collision": 999, "warmup": 0, "duration": f"{30 * PERIOD_S} s"}
    result = point(POLE, **keys)
    assert (len(result.passes), result.counts.lost) == (30, 0)
    high = result.metrics["packet_loss_rate"].high
    # Passes of 17 packets on average differ in size by chance, and it is a fuller one that fails.
    assert 1 - 0.025 ** (1 / 30) < high < 1 - 0.025 ** (1.15 / 30)
    assert vars(result.metrics["energy_per_packet"]) == pytest.approx(
        {"value": 2, "low": 2, "high": 2 / (1 - high)}
    )
    assert not noted(result, "Passes differ")


def test_a_stop_rule_waits_for_enough_passes_and_ends_with_one():
    result = point(POLE, duration="30 d", warmup=0, stop={"lost_packets": 1})
    assert (result.stopped_by, len(result.passes)) == ("lost_packets", 24)
    assert result.slots * 0.704 == pytest.approx(result.passes[-1][1], abs=7.04)


def test_a_day_says_how_many_it_would_take():
    (note,) = noted(point(ALPS), "Passes differ")
    days = float(note.split("raise duration to ")[1].split()[0])
    assert not noted(point(ALPS, duration=f"{days} d"), "Passes differ")
    assert noted(point(ALPS, duration=f"{days - 2} d"), "Passes differ")


def test_replications_have_their_own_passes_unless_the_orbit_is_pinned():
    first, second = (point(ALPS, seed=seed, replications=2) for seed in (1, 2))
    assert first.passes != second.passes
    assert not noted(first, "same passes")
    assert noted(point(ALPS, replications=2, link__orbit__longitude=20), "same passes")


def test_the_default_warm_up_fills_the_queues():
    days = [point(ALPS, seed=seed, receiver__max_collision=999).counts for seed in range(6)]
    cold = [point(ALPS, seed=seed, warmup=0).counts for seed in range(6)]
    assert np.mean([each.generated for each in cold]) == pytest.approx(240, abs=4 * 40**0.5)
    # A day takes over what waits at its start: the mean wait is over four hours.
    assert np.mean([each.generated for each in days]) > 240 + 4 * 40**0.5


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"link__orbit__inclination": 0}, "At 46.0° N 9.0° E, it rises to -17.0° at most"),
        ({"link__symbol_rate": "10 Bd"}, "no pass lasts a whole frame"),
    ],
)
def test_a_fleet_that_never_sees_the_satellite_is_told_so(changes, words, cli, write):
    result = point(ALPS, **changes)
    (note,) = result.notes
    assert note.startswith("The terminals never see the satellite")
    assert words in note
    assert result.counts.delivered == 0 < result.counts.pending
    sets = [f"--set={key.replace('__', '.')}={value}" for key, value in changes.items()]
    status, _, err = cli("capacity", write(ALPS), "--max-loss", 0.1, *sets)
    assert status == 2
    assert "never see the satellite" in " ".join(err.split())


def test_a_group_that_is_partly_out_of_sight_is_named():
    wide = {"name": "north", "location": {"latitude": 70, "longitude": 0, "radius": "900 km"}}
    groups = [wide, {"location": {"latitude": 30, "longitude": 0}}]
    keys = {"terminals__count": 50, "terminals__traffic__load": 0.1, "link__orbit": GEO}
    result = point({"receiver": {"model": "collision"}, "terminals": groups}, **keys)
    (note,) = noted(result, "never see the")
    assert note.startswith("north: The terminals at ")
    assert 0 < result.groups["north"].counts.delivered < result.groups["group 2"].counts.delivered


def test_several_satellites_and_old_elements_get_their_notes(write):
    lines = [line for n in (1, 2) for line in (f"BIRD {n}", *tle(14, 98, number=n))]
    orbit = {"file": write("\n".join(lines), "two.tle"), "start": START, "min_elevation": 10}
    fresh = point(ALPS, link__orbit=orbit)
    assert noted(fresh, "slot-synchronous")
    assert not noted(fresh, "minutes out")
    (note,) = noted(point(ALPS, link__orbit=orbit | {"start": "2026-04-01"}), "minutes out")
    assert "BIRD 1 (00001) are from 2026-03-01" in note


def test_a_geostationary_satellite_overhead_is_a_frozen_link():
    keys = {"link": BUDGET, "receiver": {"model": "sinr"}, "duration": "200 frames"}
    common = {"link__g_over_t": 35, "terminals__traffic__load": 0.5, "terminals__retries": 1}
    frozen = point(keys, link__orbit={"altitude": "geo", "elevation": 90}, **common)
    place = {"latitude": 0, "longitude": 33}
    moving = point(keys, link__orbit=GEO, terminals__location=place, **common)
    assert moving.counts == frozen.counts
    assert frozen.counts.lost > 0
    for name in "esn0_db", "delay_mean", "energy_per_packet", "throughput":
        assert vars(moving.metrics[name]) == pytest.approx(vars(frozen.metrics[name]))


def test_capacity_finds_the_terminals_that_the_first_frame_of_a_pass_can_take(cli, write, undrawn):
    changes = "terminals.policy.replicas=1", "frame.slots=100", "link.symbol_rate=10 kBd"
    words = [f"--set={each}" for each in (*changes, "terminals.traffic.interval=100 h")]
    out = cli("capacity", write(POLE), "--max-loss", 0.3, "--json", "--jobs", 1, *words)[1]
    (found,) = json.loads(out)["points"]
    # Of a turn's packets, 91.3 % have waited, and meet in one frame of 100 slots.
    expected = -np.log(1 - 0.3 / 0.913) * 100 / (0.913 * PERIOD_S / 360_000)
    # 25 passes bring 1,100 packets, which fail in pairs.
    assert found["terminals"]["value"] == pytest.approx(expected, rel=4 * 1.2 * (1.4 / 330) ** 0.5)
    assert found["terminals"]["low"] < found["terminals"]["value"] < found["terminals"]["high"]
    assert len(found["run"]["passes"]) >= 24


def test_capacity_gives_no_lower_end_that_so_few_passes_cannot_show(cli, write, undrawn):
    keys = POLE | {"receiver": {"model": "collision", "max_collision": 100}, "frame": {"slots": 4}}
    words = "--set=terminals.count=1000", "--max-loss=0.05", "--json", "--jobs=1"
    _, out, err = cli("capacity", write(keys), *words)
    (found,) = json.loads(out)["points"]
    assert found["terminals"]["low"] is None
    # The 200 that a frame can take gather from 1,360 terminals between two passes.
    assert 1000 < found["terminals"]["value"] < 1360
    assert "Load 0.019556 (1,000 terminals): loss <0.14, too short to show the targets met." in err
    assert not re.search("The limit is (above|between)", err)
    assert "Not shown" in Path("results/link/capacity.html").read_text()
    assert min(map(float, re.findall(r"^Load ([\d.]+) ", err, re.MULTILINE))) == 0.019556
    (note,) = (note for note in found["diagnoses"] if note["code"] == "target_not_shown")
    assert [text for text in found["notes"] if "raise duration" in text] == [note["text"]]
    longer = {"terminals.count": 1000, "duration": note["text"].rpartition(" to ")[2][:-1]}
    loss = point(keys, **longer).metrics["failure_rate"]
    assert loss.value == 0 < loss.high < 0.05


def test_a_loss_from_a_few_passes_leaves_room_for_a_worse_one(cli, write, tmp_path):
    rare, common = point(RARE, duration="5 d"), point(POLE, terminals__count=150, duration="2 d")
    assert 0 < rare.metrics["failure_rate"].value < 0.02
    assert rare.metrics["failure_rate"].high > 1 - 0.05 ** (1 / len(rare.passes))
    assert noted(rare, "allowance for a pass")
    assert not noted(common, "allowance for a pass")
    seeds = {"duration": "2 d", "sweep": {"seed": list(range(1, 9))}}
    cli(write(RARE | seeds), "--set=terminals.count=45", "--no-plots", "--jobs", 1)
    pooled = pd.read_csv(tmp_path / "results/link/pooled.csv").iloc[0]
    assert 0 < pooled.failure_rate < 0.005
    assert pooled.failure_rate_high > 1 - 0.05 ** (1 / 100)  # 16 days have fewer passes


def test_seeds_pool_a_level_below_zero(cli, write, tmp_path):
    link = ALPS["link"] | BUDGET | {"g_over_t": -40}
    cli(write(ALPS | {"link": link, "sweep": {"seed": [1, 2, 3]}}), "--no-plots", "--jobs", 1)
    seeds, pooled = (pd.read_csv(tmp_path / f"results/link/{n}.csv") for n in ("results", "pooled"))
    bursts = seeds.energy_per_packet * seeds.delivered
    assert pooled.esn0_db[0] == pytest.approx(np.average(seeds.esn0_db, weights=bursts))
    assert pooled.esn0_db_low[0] < pooled.esn0_db[0] < pooled.esn0_db_high[0] < 0


def test_a_run_shows_its_budget_and_its_elevations(cli, write, tmp_path):
    status, out, _ = cli(write(ALPS | {"link": ALPS["link"] | BUDGET}), "--jobs", 1)
    assert status == 0
    page = (tmp_path / "results/link/report.html").read_text("utf-8")
    for shown in out, page:
        assert all(words in shown for words in ("Link budget at 2 GHz", "164.19", "By elevation"))
    assert (tmp_path / "results/link/plots/elevation.png").exists()
    stored = json.loads(cli("link.yaml", "--json", "--no-plots")[1])["points"][0]
    assert stored["budget"][0]["range_km"] == pytest.approx(1932, abs=1)
    assert stored["by_elevation"][0]["from_deg"] == 10


def test_spreading_the_rush_pays():
    changes = {"replications": 2, "terminals.count": 500, "frame.slots": 5}
    changes |= {"receiver.model": "collision", "terminals.location.radius": "30 km"}
    at_once, _, spread = sim.run(sim.load("leo_rush", changes), jobs=1).points
    assert spread.counts.lost < at_once.counts.lost / 10
