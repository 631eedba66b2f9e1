import json
import subprocess
import sys

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.scenario import bundled, loading
from sim.scenario.fingerprint import fingerprint
from sim.scenario.json_schema import json_schema
from sim.scenario.resolved import resolved_yaml
from sim.scenario.syntax import units
from sim.study.storage.folder import Folder
from tests.support import ROOT

CLEAN = """\
name: Café
seed: 10
duration: 120 s
terminals:
  count: 10000
  traffic: {model: poisson, load: 0.001}
link: {symbol_rate: 100000, propagation: 0.25 s}
channel: {fading: rayleigh, snr_db: -3}
receiver:
  decoder: sd_jd
"""


def keys_of(scenario):
    return [fingerprint(point.settings) for point in scenario.points]


def settings(source, overrides=()):
    (point,) = sim.load(source, overrides).points
    return point.settings


@pytest.mark.parametrize(
    "typed",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        "---\n" + CLEAN,
        "definitions: {a: &a {count: 10000, queue_limit: 16}}\n"
        + CLEAN.replace("count: 10000", "<<: *a"),
        *(
            CLEAN.replace(old, new)
            for old, new in [
                ("0.001", "1e-3"),
                ("count: 10000", "count: 1e4"),
                ("count: 10000", "count: 10_000"),
                ("count: 10000", "count: 10\u00a0000"),
                ("seed: 10", "seed: 010"),
                ("seed: 10", "seed:\u00a0'10'\t# a tab"),
                ("-3", "−3\u00a0dB"),
                ("0.25 s", "250ms"),
                ("0.25 s", "GEO"),
                ("100000", "100 kBd"),
                ("100000", "100 ksym/s"),
                ("120 s", "2 min"),
                ("receiver:\n  decoder: sd_jd", "Receiver:\n  DECODER: S&D+JD"),
                ("model: poisson", "Model: Poisson"),
            ]
        ),
    ],
)
def test_a_scenario_as_typed_is_the_clean_one(typed, write):
    scenario = sim.load(write(typed))
    assert scenario.name == "Café"
    assert keys_of(scenario) == keys_of(sim.load(write(CLEAN)))


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (
            "receiver:\n  decodr: jd",
            2,
            "receiver.decodr is not a key; did you mean receiver.decoder?",
        ),
        ("swep: {}", 1, "did you mean sweep?"),
        ("seed: 1\nSeed: 2", 2, "already set on line 1"),
        ("frame:\n\tslots: 5", 2, "indent with spaces"),
        ("channel:\n  snr_db: 1,5", 2, "decimal point (1.5)"),
        ("channel: {snr_db: 1,5}", 1, "decimal point (1.5)"),
        ("sweep:\n  channel.snr_db: [0,5, 1,5]", 2, "decimal point (0.5)"),
        ("sweep:\n  channel.snr_db: 1:2:10", 2, "{from: 1, to: 10, step: 2}"),
        ("link: {propagation: 250}", 1, "link.propagation: '250' has no unit"),
        ("duration: 100", 1, "has no unit"),
        ("channel: {snr_db: .nan}", 1, "not a finite number"),
        ("channel: {snr_db: -inf}", 1, "not a finite number"),
        ("frame: {slots: 2.5}", 1, "not a whole number"),
        ("frame: {slots: [1, 2]}", 1, "put it under sweep"),
        ("frame: 5", 1, "takes keys"),
        ("terminals: {count: 10.000}", 1, "may mean thousands"),
        ("terminals:\n  policy: {name: irsa, degrees: {2: 0.5, 3: 0.4}}", 2, "add up to 0.9"),
        ("terminals:\n  traffic:\n    load: 1\n    interval: 5 s", 4, "both load and interval"),
        ("terminals:\n  traffic: {load: -1}", 2, "terminals.traffic.load: -1 is too small"),
        ("terminals:\n  policy:\n    replicas: 11", 3, "11 replicas do not fit in 10 slots"),
        ("frame:\n  slots: 1", 2, "2 replicas do not fit in 1 slots"),
        ("terminals: {deadline: 100 ms}", 1, "no packet can arrive"),
        ("terminals: [{name: a}, {name: a}]", 1, "same name"),
        ("receiver: {model: table, cancellation: hard}", 1, "table model cannot represent hard"),
        ("receiver: {model: table}\nterminals: [{}, {snr_offset_db: 3}]", 1, "unequal"),
        ("code: wimax-600-1/2", 1, "steps of 96"),
        ("code: {file: absent.alist}", 1, "no such file"),
        ("sweep:\n  frame.slots: [10, 20, 1]", 2, "do not fit"),
        ("sweep: {seed: [1, 2]}\nvariants: {a: {seed: 3}}", 1, "variant a sets this key too"),
        ("seed: !!python/object/apply:os.getpid []", 1, "is not read"),
        ("seed: 1\nframe: {slots: 3", 2, "not valid YAML"),
        ("extend: link.yaml", 1, "circle"),
        ("# nothing", 1, "the file is empty"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_fix(text, line, message, write, cli):
    write(text)
    status, out, err = cli("link.yaml")
    assert (status, out) == (2, "")
    assert err.startswith(f"link.yaml:{line}: ")
    assert message in err.splitlines()[0]


def test_a_folder_and_a_missing_file_are_named(cli):
    assert cli(".")[::2] == (2, ".: this is a folder; name a file in it\n")
    assert "absent.yaml: there is no such file" in cli("absent.yaml")[2]


def test_all_errors_come_at_once_and_none_follows_from_another(write):
    text = "sed: 1\nframe: {slots: x}\nterminals: {policy: {replicas: 12}, deadline: 3}\n"
    text += "duration: 4\nduration: 5 s"
    with pytest.raises(sim.InputError) as caught:
        sim.load(write(text))
    assert [line.split(":")[1] for line in str(caught.value).splitlines()] == [
        "1",
        "2",
        "3",
        "4",
        "5",
    ]


def test_set_follows_the_same_rules(write):
    assert settings(write(CLEAN), ["Channel.SNR_dB=−5 dB"]).channel.snr_db == -5
    for bad in "channel.snr_db=1,5", "chanel.snr_db=1", "seed":
        with pytest.raises(sim.InputError, match=f"^--set {bad}: "):
            sim.load(write(CLEAN), [bad])


def test_a_later_layer_replaces_the_keys_that_it_makes_pointless():
    base = {
        "terminals": {"traffic": {"interval": "5 s"}, "policy": {"name": "fixed", "replicas": 3}}
    }
    (group,) = settings(base, ["terminals.traffic.load=2", "terminals.policy.name=irsa"]).terminals
    assert (group.traffic.load, group.traffic.interval, group.policy.options) == (
        2,
        None,
        {"first_at_once": False},
    )
    base = {"terminals": {"policy": {"name": "irsa", "degrees": {2: 0.5, 3: 0.5}}}}
    (group,) = settings(base, ["terminals.policy.degrees={4: 1}"]).terminals
    assert group.policy.options == {"degrees": {4: 1}, "first_at_once": False}


def test_short_forms_and_lists_of_groups_merge_with_what_is_laid_over_them():
    (group,) = settings(
        {"terminals": {"traffic": {"load": 0.3}}}, ["terminals.traffic=periodic"]
    ).terminals
    assert (group.traffic.model, group.traffic.load) == ("periodic", 0.3)
    (group,) = settings(
        {"terminals": {"traffic": "periodic"}}, ["terminals.traffic={load: 1}"]
    ).terminals
    assert (group.traffic.model, group.traffic.load) == ("periodic", 1)
    groups = settings({"extend": "smart_meters", "terminals": {"retries": 2}}).terminals
    assert [(group.name, group.retries) for group in groups] == [("readings", 2), ("alarms", 2)]
    groups = settings({"terminals": [{"name": 1}, {"name": 2}]}, ["terminals.1.count=7"]).terminals
    assert [group.count for group in groups] == [7, 10_000]
    with pytest.raises(sim.InputError, match="did you mean alarms"):
        sim.load("smart_meters", ["terminals.alarm.count=7"])


@pytest.mark.parametrize(
    ("keys", "overrides", "points"),
    [
        ({"terminals": {"traffic": {"load": 2}}}, [], 6),
        ({}, ["terminals.traffic.interval=60 s"], 6),
        ({"sweep": {"terminals.traffic.load": None}}, [], 6),
        ({"variants": {"CRDSA": None}}, [], 45),
        ({}, ["variants.crdsa=null"], 45),
    ],
)
def test_an_inherited_sweep_or_variant_yields_to_what_is_set_later(keys, overrides, points):
    assert len(sim.load({"extend": "compare_receivers"} | keys, overrides).points) == points


def test_variants_cross_with_sweeps_and_ranges_are_exact():
    scenario = sim.load(
        {
            "variants": {"A": {"receiver.decoder": "aloha"}, "B": {"frame": {"slots": 5}}},
            "sweep": {"terminals.traffic.load": {"from": 0.1, "to": 0.3, "step": 0.1}},
        }
    )
    rows = [(*p.parameters.values(), p.settings.frame.slots) for p in scenario.points]
    assert rows == [(v, load, s) for v, s in (("A", 10), ("B", 5)) for load in (0.1, 0.2, 0.3)]
    assert len(sim.load(scenario, {"terminals.traffic.load": 2}).points) == 2


def test_a_list_without_spaces_is_a_list(write):
    points = sim.load(write("sweep: {channel.snr_db: [0.5,1,2]}")).points
    assert [point.settings.channel.snr_db for point in points] == [0.5, 1, 2]
    with pytest.raises(sim.InputError, match="has a comma"):
        sim.load(write("sweep: {channel.snr_db: [0.5, 1,5]}"))


def test_a_dotted_key_reaches_one_group_or_all():
    base = {"terminals": [{"name": "a"}, {"name": "b"}]}
    groups = settings(base, {"terminals.b.count": 5, "terminals.retries": 2}).terminals
    assert [(group.count, group.retries) for group in groups] == [(10_000, 2), (5, 2)]


def test_extend_merges_keys_and_keeps_files_relative_to_who_named_them(write):
    write("time,terminal\n1,a\n", "base/t.csv")
    write(
        {"frame": {"slots": 5}, "terminals": {"traffic": {"model": "replay", "file": "t.csv"}}},
        "base/b.yaml",
    )
    child = settings(write({"extend": "base/b.yaml", "frame": {"field_bits": 4}}))
    assert (child.frame.slots, child.frame.field_bits, child.terminals[0].count) == (5, 4, 1)


@pytest.mark.parametrize("name", bundled.scenarios())
def test_a_bundled_scenario_fits_the_json_schema_and_its_resolved_form_is_the_same(name, write):
    jsonschema.validate(
        json.loads(json.dumps(yaml.safe_load(bundled.scenarios()[name].read_text()))), json_schema()
    )
    scenario = sim.load(name)
    path = write(resolved_yaml(scenario))
    Folder(path.parent).keep_inputs(scenario)
    resolved = sim.load(path)
    assert keys_of(resolved) == keys_of(scenario)
    notes = [note for point in (*scenario.points, *resolved.points) for note in point.notes]
    assert {note.text for note in notes if note.code != "file_read"} == set()


def test_the_shipped_json_schema_is_current_and_catches_mistakes():
    assert json.loads((ROOT / "scenarios/scenario.schema.json").read_text()) == json_schema()
    for bad in {"sed": 1}, {"frame": {"slots": 0}}, {"terminals": {"policy": {"replica": 2}}}:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(bad, json_schema())


PAST_LIMITS = [
    "#" * 1_000_001,
    "seed: " + "[" * 5000 + "]" * 5000,
    "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25)),
    "terminals: {count: 1e12}",
    "terminals: {traffic: {load: 1e6}}",
    "frame: {slots: 1e9}",
    "receiver: {max_collision: 30}",
    "sweep: {seed: {from: 0, to: 1e15, step: 1}}",
    "sweep: {seed: {from: 0, to: 999, step: 1}, frame.slots: {from: 2, to: 999, step: 1}}",
]


def test_limits_are_refused_under_a_memory_cap_without_numba_or_galois(write):
    paths = [write(text, f"{at}.yaml") for at, text in enumerate(PAST_LIMITS)]
    script = (
        "import sys\n"
        "if sys.platform == 'linux': import resource as r; r.setrlimit(r.RLIMIT_AS, [600 << 20] * "
        "2)\nfrom sim.cli import main\n"
        "print([main([path]) for path in sys.argv[1:]])\n"
        "try: main(['--help'])\n"
        "finally: print({'numba', 'galois', 'matplotlib', 'pyarrow'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, *paths],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout.startswith(str([2] * len(paths)))
    assert run.stdout.endswith("set()\n")
    assert ["limit" in line for line in run.stderr.splitlines()] == [True] * len(paths)


WORDS = st.sampled_from(
    [
        "name",
        "seed",
        "duration",
        "warmup",
        "terminals",
        "count",
        "traffic",
        "model",
        "load",
        "interval",
        "policy",
        "replicas",
        "degrees",
        "frame",
        "slots",
        "link",
        "receiver",
        "decoder",
        "code",
        "file",
        "sweep",
        "variants",
        "from",
        "to",
        "step",
        "extend",
        "experiment",
        "stop",
        "slot",
        "bound",
        "irsa",
        "replay",
        "periodic",
        "table",
        "0",
        "1",
        "2",
        "-1",
        "1e9",
        "1e-99",
        "0.5",
        "terminals.traffic.load",
        "1s",
        "x.py:A",
    ]
)
TREES = st.recursive(
    WORDS | st.none() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=4),
)


@given(
    st.dictionaries(WORDS, TREES, max_size=4).map(yaml.safe_dump)
    | st.binary()
    | st.text().map(CLEAN.__add__)
)
def test_any_file_gives_a_scenario_or_our_error(write, content):
    try:
        assert sim.load(write(content)).points
    except sim.InputError as error:
        assert "link.yaml" in str(error)


@given(st.text("0123456789.,:_eE+-− \u00a0smkBd%/naif²٣", max_size=12) | st.floats().map(repr))
def test_any_text_gives_a_finite_quantity_or_advice(text):
    for read in units.number, units.count, units.decibels, units.seconds, units.symbol_rate:
        try:
            assert abs(read(text)) < float("inf")
        except ValueError as error:
            assert "; " in str(error)


def test_a_large_sweep_says_at_once_that_it_is_being_checked(monkeypatch):
    monkeypatch.setattr(loading, "_MANY", 4)
    for count, expected in (3, []), (8, ["Checking 8 points: 0%", "Checking 8 points: 50%"]):
        said = []
        loading.load_aloud({"sweep": {"seed": list(range(count))}}, (), said.append)
        assert said == expected
