"""The manual's examples run, and its tables match the product."""

import dataclasses
import re
import runpy
import shlex
import typing

import pytest
import yaml

import docs.keys
import mac
import phy
import sim
from sim.measure.trace.tables import COLUMNS
from sim.network.records import Cause
from sim.scenario.fingerprint import fingerprint
from sim.scenario.loading import STUDY_KEYS
from sim.scenario.plugins import choices
from sim.scenario.schema import traffic
from sim.scenario.schema.settings import Group, Settings
from sim.scenario.syntax.section import Section
from sim.views import wording
from tests.support import ROOT


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def first_column(text):
    cells = re.findall(r"^\| (`.*?) \|", text, re.MULTILINE)
    return {name for cell in cells for name in re.findall(r"`([\w.]+)`", cell)}


@pytest.mark.parametrize(
    "name",
    [
        "guides/1-first-study",
        "guides/3-service",
        "guides/4-policy",
        "guides/5-traces",
        "reference/network",
        "reference/python",
    ],
)
def test_a_pages_examples_run_in_order(name, cli, write, undrawn):
    """Runs of 100 frames are cut to a tenth."""
    text = page(name).replace("100 frames", "10 frames")
    blocks = re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', text, re.M | re.S)
    assert len(blocks) > 1
    for language, title, body in blocks:
        if title:
            write(body, title)
        elif language == "python":
            exec(body, {})
        elif language == "sh":
            for line in body.splitlines():
                status, out, err = cli(*shlex.split(line.removeprefix("python run.py ")))
                assert status == 0, err
                assert "after the run's end" not in " ".join((out + err).split())


def test_the_guide_leads_to_a_number_of_terminals(cli, write, undrawn):
    """Its frames get fewer and longer slots, so that far fewer terminals fill them."""
    text, outputs = (
        page("guides/2-link").replace("=2400", "=10").replace("1000 ", "50 "),
        [],
    )
    text = text.replace("=16", "=2").replace("model: sinr", "model: sinr, threshold_db: -1")
    for title, body in re.findall(r'^```yaml title="(.*?)"\n(.*?)^```', text, re.M | re.S):
        write(
            body.replace("slots: 20, header_symbols: 96", "slots: 5, header_symbols: 4000"), title
        )
    for line in re.findall(r"^python run.py (.*)", text, re.M):
        status, out, err = cli(*line.split(), *["--jobs=1"] * ("copy" not in line))
        assert status == 0, err
        outputs.append(out)
    assert re.search(r"= Es/N0 +11.47", outputs[0])
    assert "Most terminals" in outputs[2]


def test_each_station_of_the_guide_shortens_the_delay(write):
    text = page("guides/3-service")
    body = re.findall(r'^```yaml title="service.yaml"\n(.*?)^```', text, re.M | re.S)[0]
    changes = {"duration": "6 h", "terminals.count": 30, "receiver.threshold_db": -1}
    points = sim.run(sim.load(write(body), changes), jobs=1).points
    one, two, three = (point.metrics["delay_mean"].value for point in points)
    assert one > two > three


def test_the_backhaul_example_delivers_its_readings(capsys):
    module = runpy.run_path(ROOT / "scenarios/backhaul.py")
    module["main"].__globals__["END_S"] = 4
    module["main"]()
    count, age_s = map(float, re.findall(r"[\d.]+", capsys.readouterr().out))
    assert 450 < count < 650
    assert 0.3204 + 0.006 < age_s < 1


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from keys_of(field.annotation, f"{prefix}{name}.")
        elif name not in ("terminals", "traffic", "policy"):
            yield prefix + name


def test_the_page_of_keys_has_every_key_with_its_default():
    tables = page("reference/keys")
    assert tables == docs.keys.page(), "run `make docs`"
    keys = {*STUDY_KEYS, *keys_of(Settings), *keys_of(Group, "terminals.")}
    keys |= {key for m in traffic.MODELS.values() for key in keys_of(m, "terminals.traffic.")}
    options = {o: n for n, p in mac.POLICIES.items() for o in choices.parameters(choices.POLICY, p)}
    keys |= {f"terminals.policy.{key}" for key in options}
    assert first_column(tables) >= keys
    assert all(f"`{name}`" in tables for name in phy.DECODERS)

    owners = {row.key: row.owners[0] for row in docs.keys.rows() if "receiver.control." in row.key}
    models = {"jitter": "periodic", "start": "burst", "window": "burst"}
    for key, default in re.findall(r"^\| `([\w.]+)` \| `(.*?)` \|", tables, re.MULTILINE):
        last = key.rpartition(".")[2]
        if last in ("spread_stamps", "deduplicate"):  # which need a file
            assert getattr(traffic.Replay(), last) is yaml.safe_load(default)
            continue
        group = {"traffic": models.get(last, "poisson"), "policy": options.get(last, "fixed")}
        given = {"terminals": group, "receiver": {"control": owners.get(key)}}
        plain, stated = (
            sim.load(given, changes).points[0].settings
            for changes in ({}, {key: yaml.safe_load(default)})
        )
        if last == "degrees":
            assert stated.terminals[0].policy.create().degrees == mac.POLICIES["irsa"]().degrees
        else:
            assert fingerprint(stated) == fingerprint(plain), key


def test_every_metric_count_cause_column_and_context_field_is_documented():
    counts = [field.name for field in dataclasses.fields(sim.Counts)]
    named = {*wording.METRICS, *wording.PARTS, *counts, *typing.get_args(Cause)}
    assert first_column(page("reference/metrics")) >= named
    for table, columns in COLUMNS.items():
        names = {re.sub(r"delay_\w+_s", "delay_PART_s", name) for name in columns}
        assert (
            first_column(page("reference/traces").split(f"## {table}")[1].split("##")[0]) == names
        )
    assert first_column(page("reference/python")) >= {
        f.name for f in dataclasses.fields(mac.PolicyContext)
    }


def test_every_link_leads_to_a_file_and_a_heading():
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        prose = re.sub(r"(?s)```.*?```", "", path.read_text("utf-8"))
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
            found = path.parent / target if target else path
            assert found.exists(), f"{path.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", found.read_text("utf-8").lower(), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles]
