"""The explorer of a study under satellites. Its tests share pages, as loading one is slow."""

import json
import re

import numpy as np
import pytest

import sim
from sim.cli import main
from sim.study.execution.study import Study
from sim.study.running import conduct
from sim.views.traces import explorer
from tests.support import settled, unplotted

FRAME_S = 7.04
POLICY = """
import mac

class Counting(mac.RepetitionPolicy):
    def choose_slots(self, context):
        context.record("queue", -context.queue_length)
        return [int(context.rng.integers(context.slots))]
"""
ORBIT = {"altitude": "600 km", "inclination": "90 deg", "min_elevation": "10 deg"}
GROUP = {"location": {"latitude": "89 deg", "longitude": "0 deg"}, "traffic": {"interval": "1 h"}}
KEYS = {
    "warmup": 0,
    "duration": "3.5 h",
    "link": {"symbol_rate": "1 kBd", "orbit": ORBIT},
    "receiver": {"model": "collision"},
    "variants": {
        "rush": {},
        "fleet": {
            "link.orbit.per_plane": 3,
            "link.stations": [{"name": "South", "latitude": "-72 deg", "longitude": "2 deg"}],
            "receiver.control": "target",
        },
    },
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Return the folder, and each point's tables."""
    out = tmp_path_factory.mktemp("passes")
    (out / "mine.py").write_text(POLICY)
    groups = [
        GROUP | {"name": "many", "count": 450, "retries": 1},
        GROUP | {"name": "few", "count": 20, "policy": f"{out / 'mine.py'}:Counting"},
    ]
    scenario = sim.load(KEYS | {"terminals": groups})
    results = conduct(scenario, Study(out / "out", 1, trace=True)).results
    tables = [{n: t.to_pandas() for n, t in results.trace(at).items()} for at in range(2)]
    for own in tables:
        own["packets"] = own["packets"].set_index("packet")
        own["packets"]["delay"] = own["packets"].eval("finished_s - generated_s")
        own["bursts"] = own["slots"].explode(["packets", "elevations_deg", "esn0_db"])
    return out / "out", *tables


@pytest.fixture(scope="module")
def path(study):
    assert main(["inspect", str(study[0])]) == 0
    return (study[0] / "inspect/explorer.html").rename(study[0] / "kept.html")


def opened(browser, address):
    faults = []
    with browser.new_page(viewport={"width": 1440, "height": 900}) as page:
        page.on("pageerror", faults.append)
        page.goto(address)
        page.wait_for_selector("body.ready")
        yield page
    assert not faults


@pytest.fixture(scope="module")
def page(browser, path):
    yield from opened(browser, unplotted(path).as_uri())


@pytest.fixture(scope="module")
def drawn(browser, path):
    yield from opened(browser, f"{path.as_uri()}#point=1&with=0&pass=2")


def go(page, keys):
    page.evaluate("(keys) => { location.hash = keys }", keys)
    settled(page)


def plotted(page, name):
    """Return the x, y and further numbers of the points of one line of the timelines."""
    script = """(wanted) => byId("timeline").data.filter(({ name }) => name === wanted).map(
        ({ x, y, customdata }) => x.map((at, i) => [at, y[i], ...(customdata?.[i] ?? [])]))"""
    (rows,) = page.evaluate(script, name)
    return np.array(rows, float).T


def window(page):
    return [float(page.input_value(name)) for name in ("#from", "#to")]


def listed(page):
    return int(page.inner_text("#count").replace("None", "0").replace(",", "").split()[-1])


def passes(page):
    rows = page.locator("#passes tbody tr").all_inner_texts()
    return [row.replace(",", "").split("\t") for row in rows]


def active_in(tables, from_s, to_s):
    """Return the packets that were sent or finished in a window, by the table of slots."""
    bursts, packets = tables["bursts"], tables["packets"]
    sent = bursts[(bursts.frame * FRAME_S + 1e-3).between(from_s, to_s)].packets
    return packets[packets.index.isin(sent) | packets.finished_s.between(from_s, to_s)]


def test_a_pass_lists_what_it_lost_and_loss_stands_where_it_happened(study, page):
    _, tables, _ = study
    go(page, "point=0&pass=2&fate=lost")
    from_s, to_s = window(page)
    lost = active_in(tables, from_s, to_s).query("fate == 'lost'")
    assert listed(page) == len(lost) == int(passes(page)[1][-1]) > 200
    page.select_option("#by", "generated")
    settled(page)
    packets = tables["packets"].query("fate == 'lost'")
    assert listed(page) == packets.generated_s.between(from_s, to_s).sum() < len(lost) / 4

    frames = tables["frames"]
    busy_s = frames.start_s[frames.active > 0].to_numpy()
    for by, is_in_passes in ("sent", True), ("generated", False):
        go(page, f"point=0&by={by}")
        times_s, _, failed, _ = plotted(page, "many, not arrived")
        away_s = abs(times_s[failed > 0, None] - busy_s).min(axis=1)
        assert (away_s.max() < times_s[1] - times_s[0]) == is_in_passes
    *_, failed, sent = sum(plotted(page, f"{g}, failed attempts")[2:] for g in ("many", "few"))
    assert (sent.sum(), failed.sum()) == (
        frames.active.sum(),
        (frames.active - frames.solved).sum(),
    )


def test_a_groups_loss_is_a_share_of_its_own_packets(study, page):
    go(page, "point=0")
    _, shares, failed, finished = plotted(page, "few, not arrived")
    fates = study[1]["packets"].query("group == 'few'").fate.value_counts()
    assert (failed.sum(), finished.sum()) == (fates.lost, fates.lost + fates.delivered)
    assert np.nansum(shares * finished) / 100 == pytest.approx(fates.lost)


def test_from_and_to_choose_as_the_page_does_and_its_delay_follows_the_zoom(
    study, page, cli, undrawn
):
    out, tables, _ = study
    go(page, "point=0&pass=2&group=many")
    from_s, to_s = window(page)
    own = active_in(tables, from_s, to_s).query("group == 'many'")
    words = "inspect", out, "--from", from_s, "--to", to_s, "--group", "many"
    found = json.loads(cli(*words, "--json")[1])["points"][0]
    assert found["counts"]["generated"] == listed(page) == len(own)
    assert (found["counts"]["lost"], found["by"]) == ((own.fate == "lost").sum(), "sent")
    delays_s = own.delay[own.fate == "delivered"]
    tail_s = page.evaluate("byId('tail').data[0].x")
    assert (tail_s[0], tail_s[-1]) == pytest.approx((delays_s.max(), delays_s.min()))
    for kind, parts in found["delay_parts"].items():
        text = page.inner_text(f"#split .{kind}").replace(",", "")
        shown = [float(each) for each in re.findall(r"([\d.]+) s\b", text)]
        expected = [each for each in parts.values() if each > 1e-6 * sum(parts.values())]
        assert sorted(shown) == pytest.approx(sorted([sum(expected), *expected]), rel=6e-3)


def test_inspect_lists_all_points_and_leaves_out_one_that_is_damaged(
    study, cli, undrawn, tmp_path, monkeypatch
):
    out, *tables = study
    monkeypatch.setattr(explorer, "_PACKET_BYTES", 20_000)
    text = cli("inspect", out)[1].replace(",", "")
    for name, own in zip(KEYS["variants"], tables, strict=True):
        assert re.search(rf"{name} +{len(own['packets'])} ", text)
    held = re.findall(r"holds only (\d+) of", (out / "inspect/explorer.html").read_text("utf-8"))
    assert len(held) == 2
    assert 100 < sum(map(int, held)) < 20_000 / 60
    assert "choose one" in cli("inspect", out, "--packet", 1)[2]
    header = sim.read(out)._traces[1] / "trace.json"
    kept = header.read_bytes()
    header.write_text("{")
    status, text, err = cli("inspect", out, "--point", 0)
    header.write_bytes(kept)
    assert (status, "Point 1 is left out" in err, "Passes" in text) == (0, True, True)


def test_one_page_switches_between_points_and_overlays_two(study, page):
    go(page, "point=0&group=few")
    page.select_option("#with", "1")
    settled(page)
    for name, tables in zip(KEYS["variants"], study[1:], strict=True):
        sent = tables["packets"].query("group == 'few'").attempts.sum()
        assert plotted(page, f"{name}, few, failed attempts")[3].sum() == sent
    assert page.evaluate("byId('tail').data.map(({ name }) => name)") == ["rush, few", "fleet, few"]
    page.select_option("#point", "1")
    assert settled(page) == {"point": "1", "with": "0", "group": "few"}
    assert listed(page) == (study[2]["packets"].group == "few").sum()


def test_what_a_policy_and_the_controller_recorded_are_timelines(study, page):
    go(page, "point=1")
    recorded = study[2]["recorded"]
    _, means, counts, _, least, _ = plotted(page, "few, queue")
    own = recorded.query("name == 'queue'").value
    assert (counts.sum(), least.min()) == (len(own), own.min())
    assert means @ counts == pytest.approx(own.sum())
    _, means, counts, _, _, greatest = plotted(page, "controller, estimated load")
    own = recorded.query("name == 'estimated load'").value
    assert (means @ counts, greatest.max()) == pytest.approx((own.sum(), own.max()), rel=1e-5)


def test_passes_are_listed_and_stepped_through_by_satellite(study, page):
    bursts, packets = study[2]["bursts"], study[2]["packets"]
    go(page, "point=1")
    rows = passes(page)
    assert [int(row[0]) for row in rows] == list(range(1, len(rows) + 1))
    for name, own in bursts.groupby("receiver"):
        frames = np.sort(own.frame.unique())
        rises = frames[np.diff(frames, prepend=-1000) * FRAME_S > 3600]  # an orbit takes longer
        mine = [row for row in rows if row[1] == name]
        assert [int(row[2]) for row in mine] == pytest.approx(rises * FRAME_S, abs=0.51)
    page.select_option("#satellite", name)
    for row in mine[:2]:
        settled(page)
        page.click("#next-pass")
        assert settled(page)["pass"] == row[0]
    heard = active_in(study[2], *window(page)).heard_by.map(lambda names: name in names)
    assert listed(page) == heard.sum() < len(packets)
    page.click("#previous-pass")
    assert settled(page)["pass"] == mine[0][0]
    sent = own[own.start_s.between(*window(page))].drop_duplicates(["packets", "frame"])
    assert int(mine[0][4]) == len(sent)


def test_a_story_has_its_sky_and_links_to_the_packets_that_it_met(study, page):
    bursts, packets = study[2]["bursts"], study[2]["packets"]
    met = bursts[bursts.duplicated(["frame", "slot"], keep=False)].packets
    row = packets.loc[met].query("fate == 'delivered' and attempts == 1").iloc[0]
    go(page, f"point=1&packet={row.name}")
    story, own = page.inner_text("#detail"), bursts[bursts.packets == row.name]
    assert (
        f"at {row.receiver}: elevation {row.elevation_deg:.1f}°, Es/N0 {row.esn0_db:.1f} dB"
        in story
    )
    assert f"came from {row.receiver} at South" in story
    others = set(bursts.loc[own.index.unique()].packets) - {row.name}
    links = page.locator("#detail ul a")
    assert set(map(int, links.all_text_contents())) == others
    links.first.dispatch_event("click")
    assert int(settled(page)["packet"]) in others


def test_a_frame_of_300_packets_is_read_and_left_by_keyboard(study, page):
    frames = study[1]["frames"]
    busiest = frames.loc[frames.active.idxmax()]
    go(page, "point=0")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        settled(page)
        return page.evaluate("document.activeElement.innerText")

    page.focus("#to-busiest")
    assert press("Enter").startswith(f"Frame {busiest.frame},")
    tops = page.locator("#frame a .name").evaluate_all(
        "all => all.map((n) => n.getBoundingClientRect().top)"
    )
    assert len(tops) == busiest.active >= 300
    assert min(np.diff(tops)) >= 14
    page.focus("#later-frame")
    assert press("Enter") == "Later frame"
    last = press("Tab", "End").split()[0]
    assert press("Enter") == f"Packet {last}"
    assert press("Tab") == f"Back to frame {busiest.frame + 1}"
    page.get_by_role("button", name="Back to the table").focus()
    assert press("Enter") == last


def test_back_and_reload_restore_the_controls_and_apply_them(page):
    def shown():
        values = page.locator("select, input").evaluate_all("all => all.map((c) => c.value)")
        return values, *map(page.inner_text, ("#packets", "#detail", "#delay"))

    go(page, "point=0&with=1&from=3000&to=12000&by=generated&group=many&sort=sent")
    page.click("#later")
    settled(page)
    page.locator("#packets tbody tr").nth(2).click()
    settled(page)
    before = shown()
    assert before[0][:6] == ["0", "1", "many", "generated", "3000", "12000"]
    assert page.inner_text("#count").startswith("16 to 30 of")
    page.select_option("#fate", "delivered")
    settled(page)
    assert shown() != before
    page.go_back()
    settled(page)
    assert shown() == before
    page.reload()
    page.wait_for_selector("body.ready")
    assert shown() == before


def test_a_later_from_takes_the_end_along(page):
    go(page, "point=0&from=1000&to=2000")
    page.fill("#from", "5000")
    page.keyboard.press("Tab")
    assert (settled(page)["from"], window(page)) == ("5000", [5000, 6000])
    page.keyboard.type("5500\n")
    assert settled(page)["to"] == "5500"


def test_a_double_click_only_resets(drawn):
    page = drawn
    assert "estimated load" in page.text_content("#timeline")
    page.locator("#timeline .nsewdrag").first.dblclick(force=True)
    page.wait_for_timeout(600)  # longer than a single click waits for a second
    assert settled(page) == {"point": "1", "with": "0"}


def test_on_a_phone_a_finger_scrolls_and_no_column_is_cut_off(drawn):
    page = drawn
    phone = page.context.new_cdp_session(page)
    phone.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    page.set_viewport_size({"width": 390, "height": 800})
    go(page, "point=1&pass=1")
    page.evaluate("scrollTo(0, 0)")
    top = page.locator("#timeline .nsewdrag").first.bounding_box()["y"]
    for kind, up in ("Start", 0), ("Move", 40), ("Move", 120), ("End", None):
        points = [] if up is None else [{"x": 200, "y": top + 30 - up}]
        phone.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    page.wait_for_timeout(600)
    keys, scrolled = settled(page), page.evaluate("scrollY")
    rights = page.locator("td, th, select, input").evaluate_all(
        "all => all.map((cell) => cell.getBoundingClientRect().left + cell.scrollWidth)"
    )
    phone.send("Emulation.setTouchEmulationEnabled", {"enabled": False})
    assert keys == {"point": "1", "pass": "1"}
    assert scrolled > 50
    assert max(rights) <= 390
