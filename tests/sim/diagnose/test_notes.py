import json
import re

import pytest

import sim
from benchmarks.sky_checks import RARE
from sim.views import summary, wording
from tests.support import LOSSLESS, ROOT, aloha, point, warning, warnings


def test_notes_are_records_and_warnings_come_first_and_look_different(
    cli, write, undrawn, tmp_path
):
    path = write(aloha(0, count=900, traffic={"interval": "5 s"}) | {"channel": {"snr_db": 3}})
    _, out, err = cli(path, "--json", "--jobs=1")
    (found,) = json.loads(out)["points"]
    assert [(n["code"], n["severity"], n["keys"]) for n in found["diagnoses"]] == [
        ("overloaded", "warning", ["terminals.traffic.interval"]),
        ("load", "info", []),
        ("idle_key", "info", ["channel.snr_db"]),
    ]
    assert found["notes"] == [note["text"] for note in found["diagnoses"]]
    assert "Warning: {}\n{}\n{}\n".format(*found["notes"]) in err
    page = (tmp_path / "results/link/report.html").read_text()
    assert re.findall('<p class="(note|info)">', page) == ["note", "info", "info"]


def test_every_code_is_in_the_manual_and_no_other():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("sim/**/*.py"))
    listed = set(
        re.findall(
            r"`(\w+)`",
            " ".join(
                re.findall(
                    r"(?m)^\| (`.*?) \|",
                    (ROOT / "docs/reference/notes.md").read_text("utf-8").partition("## Codes")[2],
                )
            ),
        )
    )
    assert set(re.findall(r'\b(?:warning|info|Note)\(\s*"(\w+)"', source)) - {"progress"} <= listed
    assert [code for code in listed if f'"{code}"' not in source] == []


def test_advice_names_the_group_whose_queue_was_full_and_no_other():
    group = RARE["terminals"] | {"count": 50, "traffic": {"interval": "1 h"}, "policy": "fixed"}
    groups = [group | {"name": "a"}, group | {"name": "b", "queue": "newest", "retries": 0}]
    link = RARE["link"] | {"symbol_rate": "3.75 kBd"}
    result = point(
        RARE | {"terminals": groups, "link": link, "duration": "1 d"},
        receiver__max_collision=999,
        terminals__a__queue_limit=6,
    )
    assert result.groups["b"].causes["replaced"] > result.groups["a"].causes["queue_full"] > 0
    assert {key.split(".")[1] for key in warning(result, "drops").keys} == {"a"}


def test_advice_on_crowding_names_the_crowd_and_keeps_the_model():
    groups = [{"name": "few", "traffic": {"load": 0.02}}, {"name": "many", "traffic": {"load": 2}}]
    keys = warning(
        point({"receiver": {"model": "collision"}, "terminals": groups}), "overloaded"
    ).keys
    assert keys == ("receiver.cancellation", "terminals.many.traffic.load")
    table = {"model": "table", "max_collision": 3, "table_slots": 512}
    note = warning(point({"receiver": table}, terminals__traffic__load=3), "overloaded")
    assert note.keys == ("terminals.traffic.load", "receiver.max_collision")


def test_a_threshold_beside_snr_db_is_told_which_level_it_meets():
    keys = {"receiver": {"model": "sinr", "threshold_db": 3}, "experiment": "frames"}
    note = warning(point(keys, channel__snr_db=10), "snr_is_not_esn0")
    assert ("Es/N0 of 6.99 dB" in note.text, note.keys) == (True, ("channel.esn0_db",))
    assert "snr_is_not_esn0" not in warnings(point(keys, channel__esn0_db=10))


def test_a_long_default_warmup_is_told_before_the_run(monkeypatch):
    keys = aloha(0.01, retries=4, backoff="200 frames") | {"duration": "1 frame"}
    monkeypatch.setattr("sim.study.execution.study.Study.executor", lambda _: 1 / 0)
    with (
        pytest.warns(UserWarning, match="1,672 frames.*set warmup"),
        pytest.raises(ZeroDivisionError),
    ):
        sim.run(keys)


def test_every_headline_counts_the_dropped():
    keys = LOSSLESS | {"terminals": {"count": 5, "queue_limit": 1, "traffic": {"load": 0.3}}}
    alone = sim.run(keys, jobs=1)
    share = alone.points[0].counts.dropped / alone.points[0].counts.generated
    said = re.search(r"([\d.]+) % of the packets never arrive", " ".join(summary.answer(alone)))
    assert float(said[1]) == pytest.approx(100 * share, abs=0.1)
    swept = sim.run(keys | {"sweep": {"terminals.traffic.load": [0.2, 0.3]}}, jobs=1)
    assert said[0] in summary.answer(swept)[0]
    variants = sim.run(keys | {"variants": {"a": {}, "b": {"terminals.count": 9}}}, jobs=1)
    assert all("loss and drop rate" in line for line in summary.answer(variants))


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((0.0146, 0.0091, 0.0223), "0.015 [0.0091, 0.022]"),
        ((1.43, 1.409, 1.452), "1.430 ±0.022"),
        ((0.64979, 0.64970, 0.64983), "0.649790 [0.649700, 0.649830]"),
    ],
)
def test_a_plus_minus_stands_only_for_even_margins(estimate, text):
    assert wording.brief(sim.Estimate(*estimate)) == text
    assert ("±" in wording.signed(sim.Estimate(*estimate))) == ("±" in text)


def test_a_sweep_shows_a_note_for_three_points_and_counts_the_rest():
    durations = [f"{frames} frames" for frames in (40, 50, 60, 70, 80)]
    results = sim.run(LOSSLESS | {"sweep": {"duration": durations}}, jobs=1)
    *_, last = notes = wording.notes_of(results.points)
    assert (len(notes), "Further points with such a note: 2" in last.text) == (3, True)
