import itertools
import json
import re

import networkx as nx
import pandas as pd
import pytest

import sim
from sim.study.execution.study import Study
from sim.study.running import conduct
from tests.support import COLLISION, FRAME_S, start, wait_for

BUSY = {
    "duration": "100 frames",
    "warmup": "20 frames",
    "channel": {"snr_db": 10},
    "receiver": {"max_collision": 4},
    "terminals": {
        "count": 25,
        "queue_limit": 2,
        "retries": 1,
        "deadline": "1.2 s",
        "traffic": {"load": 1.3},
    },
}


def traced(scenario, out):
    (result,) = conduct(sim.load(scenario), Study(out, 1, trace=True)).results.points
    return result, *tables(out)


def tables(out):
    (folder,) = out.glob("traces/*")
    return [pd.read_parquet(folder / name) for name in ("packets", "slots", "frames")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("traced")
    return out, *traced(BUSY, out)


def test_the_summary_follows_from_the_trace(run):
    _, result, everything, slots, frames = run
    packets, frames = everything[everything.measured], frames[frames.measured]
    fates = packets.fate.value_counts()
    assert result.counts == sim.Counts(len(packets), **fates)
    assert result.causes == packets.cause.value_counts().to_dict()
    assert {"faded", "unsolved", "collision_limit", "queue_full", "deadline"} <= set(result.causes)

    delivered = packets[packets.fate == "delivered"]
    delays = delivered.finished_s - delivered.generated_s
    start_s, end_s = 20 * FRAME_S, 120 * FRAME_S
    left_s = everything.first_sent_s.fillna(everything.finished_s).fillna(end_s)
    queued_s = left_s.clip(start_s, end_s) - everything.generated_s.clip(start_s, end_s)
    expected = {
        "offered_load": frames.generated.sum() / 1000,
        "throughput": frames.solved.sum() / 1000,
        "goodput_bps": len(delivered) * 288 / (100 * FRAME_S),
        "packet_loss_rate": fates.lost / (fates.lost + fates.delivered),
        "failure_rate": 1 - fates.delivered / (len(packets) - fates.pending),
        "energy_per_packet": slots[slots.frame >= 20].packets.map(len).sum() / len(delivered),
        "delay_mean": delays.mean(),
        "queue_mean": queued_s.sum() / (end_s - start_s) / 25,
        "queue_max": packets.queue_length.max(),
    }
    assert {name: result.metrics[name].value for name in expected} == pytest.approx(expected)
    for percent in 50, 95, 99:
        exact = delays.quantile(percent / 100, interpolation="higher")
        assert result.metrics[f"delay_p{percent}"].value == pytest.approx(exact, rel=2e-3)
    assert everything.replicas.sum() == slots.packets.map(len).sum()


def test_tracing_changes_no_number(run):
    assert sim.run(BUSY, jobs=1).points == (run[1],)


def test_variants_see_the_same_arrivals_slots_and_fading(tmp_path):
    def bursts(name, keys):
        _, packets, slots, _ = traced(
            sim.load({"duration": "10 frames", "warmup": 0}, keys), tmp_path / name
        )
        rows = slots.explode(["packets", "gains"])
        return sorted(packets.generated_s), set(
            zip(rows.packets, rows.gains, rows.slot, strict=True)
        )

    arrivals, two = bursts("a", {})
    assert bursts("b", {"receiver.decoder": "sic", "frame.field_bits": 1}) == (arrivals, two)
    same, one = bursts("c", {"receiver.decoder": "aloha", "terminals.policy.replicas": 1})
    assert same == arrivals
    assert {burst[:2] for burst in one} < {burst[:2] for burst in two}


def test_each_packets_story_gives_its_cause(run, cli):
    out, _, packets, slots, _ = run
    for cause, group in packets.groupby("cause"):
        status, story, _ = cli("inspect", out, "--packet", group.packet.iloc[0])
        assert status == 0
        assert f"({cause})" in story
        assert story.count("Attempt") == group.attempts.iloc[0]

    packet = packets[packets.cause == "unsolved"].iloc[0]
    named = re.search(
        r"unsolved set with packets ([\d, ]+)\.", cli("inspect", out, "--packet", packet.packet)[1]
    )
    solved = set(
        packets[
            (packets.fate == "delivered") & (packets.finished_frame == packet.finished_frame)
        ].packet
    )
    equations = [
        set(e) - solved
        for e in itertools.chain(*slots[slots.frame == packet.finished_frame].equations)
    ]
    stuck = {packet.packet}
    for _ in equations:
        stuck = stuck.union(*(equation for equation in equations if equation & stuck))
    assert {int(number) for number in named[1].split(",")} == stuck - {packet.packet}


def test_inspect_shows_the_run_a_terminal_and_a_frame(run, cli, tmp_path, undrawn):
    out, result, packets, _, frames = run
    assert f"{result.counts.delivered:,}" in cli("inspect", out)[1]
    assert f"{(packets.terminal == 3).sum()} generated" in cli("inspect", out, "--terminal", 3)[1]
    assert (
        f"rank {frames['rank'][30]}"
        in cli("inspect", out, "--frame", 30, "--graphml", "f.graphml")[1]
    )
    kinds = [kind for _, kind in nx.read_graphml(tmp_path / "f.graphml").nodes(data="kind")]
    assert kinds.count("packet") == frames.active[30]
    drawn = {path.stem for path in out.glob("inspect/*.png")}
    assert drawn == {"timeline", "delay_parts", "delay_cdf", "causes", "terminal-3", "frame-30"}
    for words in (
        ["--packet", 10**9],
        ["--frame", 10**9],
        ["--terminal", "x"],
        ["--frame", 30, "--graphml", "f.graphml"],
    ):
        assert cli("inspect", out, *words)[0] == 2
    assert "--trace" in cli("inspect", tmp_path)[2]


def test_the_trace_of_a_killed_run_opens(tmp_path, write, cli, undrawn):
    run = start(write(COLLISION | {"duration": "1e9 frames"}), "--trace", "--out", tmp_path / "out")
    try:
        wait_for(lambda: list(tmp_path.glob("out/traces/*/frames/part-000001.parquet")))
    finally:
        run.kill()
        run.communicate()
    packets, _, frames = tables(tmp_path / "out")
    assert (packets.fate == "delivered").sum() >= frames.solved.sum() > 0
    status, _, err = cli("inspect", "out")
    assert status == 0
    assert "interrupted" in err


def test_the_header_says_how_to_read_the_tables(run):
    (path,) = run[0].glob("traces/*/trace.json")
    assert json.loads(path.read_text()) == {
        "format": 1,
        "complete": True,
        "slots": 10,
        "slot_s": pytest.approx(FRAME_S / 10),
        "propagation_s": 0.25,
        "warmup_frames": 20,
        "terminals": 25,
        "collision_limit": 4,
        "code_rate": 0.5,
        "payload_bits": 288,
        "symbol_bits": 1,
        "passes": [],
        "groups": ["group 1"],
        "name": "scenario",
        "parameters": {},
        "receivers": [],
        "stations": [],
        "start": "common",
        "memory_slots": 0,
        "step_slots": 0,
        "carriers": 1,
    }


def test_a_later_groups_terminals_keep_their_names(tmp_path, write):
    traffic = {"model": "replay", "file": write("time,terminal\n0,pump\n0,valve", "t.csv")}
    groups = [{"count": 7, "traffic": {"load": 0}}, {"traffic": traffic}]
    _, packets, _, _ = traced(COLLISION | {"terminals": groups, "duration": "5 frames"}, tmp_path)
    assert sorted(zip(packets.terminal, packets.terminal_name, strict=True)) == [
        (7, "pump"),
        (8, "valve"),
    ]


def test_rows_are_written_out_before_they_pile_up(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.measure.trace.tables._PART_ROWS", 200)
    traced(COLLISION | {"duration": "100 frames"}, tmp_path)
    assert max(len(pd.read_parquet(part)) for part in tmp_path.glob("traces/*/packets/*")) < 260
