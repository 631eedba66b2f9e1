"""What tests of several packages share."""

import subprocess
import sys
import time
from importlib import resources
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
from hypothesis import strategies as st

import phy
import sim
from sim.scenario.radio import Radio

ROOT = Path(__file__).parent.parent
FRAME_S = 0.0704
HOSTILE = "=1+1 <script>document.title='ran'</script> $\\frac$ [bold] :smile: ../up"
RUN = [sys.executable, str(ROOT / "run.py")]
COLLISION = {"receiver": {"model": "collision"}}
LOSSLESS = {"receiver": {"model": "collision", "max_collision": 10_000}}
RECEIVERS = {
    "waveform": {"max_collision": 3},
    "table": {"model": "table", "max_collision": 3, "table_slots": 512},
    "collision": {"model": "collision", "cancellation": "hard"},
    "sinr": {"model": "sinr", "cancellation": "hard"},
}
FRAMES = st.lists(
    st.lists(st.lists(st.integers(0, 9), min_size=1, max_size=3, unique=True), max_size=14),
    min_size=1,
    max_size=3,
)
"""The slots of each packet of a few frames."""


def radio(keys, changes=()):
    return Radio(sim.load(keys, changes).points[0].settings)


def point(base, **keys):
    """Run one point on one core. A double underscore in a keyword stands for a dot."""
    scenario = sim.load(base, {key.replace("__", "."): value for key, value in keys.items()})
    (result,) = sim.run(scenario, jobs=1).points
    return result


def agrees(estimate, expected, error):
    """Check a value against theory, and its interval against the theory's standard `error`.

    Margins from 8 to 32 batches are two standard errors, give or take a factor of 2.
    """
    margins = estimate.value - estimate.low, estimate.high - estimate.value
    return abs(estimate.value - expected) <= 4 * error and all(1 < m / error < 4 for m in margins)


def aloha(load, **group):
    """Return slotted ALOHA from a very large fleet."""
    keys = {"count": 10**7, "policy": {"replicas": 1}, "traffic": {"load": load}}
    return COLLISION | {"terminals": keys | group}


def noted(result, words):
    return [note for note in result.notes if words in note]


def warnings(result, *, but=""):
    """Return the codes of a result's warnings."""
    return [n.code for n in result.diagnoses if n.severity == "warning" and n.code != but]


def warning(result, code):
    """Return its only note with this code."""
    (note,) = [note for note in result.diagnoses if note.code == code]
    return note


def collision(gains, seed=0, code=None, crc=None):
    """Return the messages, and the samples of a slot in which they collide."""
    code, rng = code or phy.wimax(), np.random.default_rng(seed)
    bits = rng.integers(0, 2, (len(gains), code.message_bits - (crc.bits if crc else 0)), np.uint8)
    messages = crc.append(bits) if crc else bits
    return messages, phy.transmit(code.encode(messages), gains, rng)


def alist(matrix, pad=False):
    columns, rows = ([np.flatnonzero(line) + 1 for line in m] for m in (matrix.T, matrix))
    widest = [max(map(len, lists)) for lists in (columns, rows)]
    lines = [[len(columns), len(rows)], widest, [*map(len, columns)], [*map(len, rows)]]
    for lists, width in zip((columns, rows), widest, strict=True):
        lines += [[*entries, *[0] * (width - len(entries)) * pad] for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def start(*words, **options):
    command = [*RUN, *map(str, words)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return found


def unplotted(path):
    """Return a copy of a page whose plots keep their data but are not drawn, as Plotly is slow."""
    plotly = (resources.files("plotly") / "package_data/plotly.min.js").read_text("utf-8")
    before, found, after = path.read_text("utf-8").partition(plotly)
    assert found
    quick = "Plotly = {setPlotConfig() {}, react: (at, data) => Object.assign(at, {data, on() {}})}"
    (copy := path.with_name("unplotted.html")).write_text(before + quick + after, "utf-8")
    return copy


def settled(page):
    """Wait until the explorer has drawn its address, and return the keys of that."""
    page.evaluate(
        "async () => { while (document.body.dataset.shown !== location.hash)"
        " await new Promise((done) => setTimeout(done, 10)) }"
    )
    return dict(parse_qsl(page.evaluate("location.hash.slice(1)")))


def leaves(tree, path=()):
    if isinstance(tree, list):
        tree = dict(enumerate(tree))
    if not isinstance(tree, dict):
        return {path: tree}
    return {at: leaf for key, sub in tree.items() for at, leaf in leaves(sub, (*path, key)).items()}


def hover(locator):
    """A scroll hides a chart's reading, so its event has to come first."""
    locator.evaluate(
        """async (node) => {
            node.scrollIntoView({block: "center"});
            for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
        }"""
    )
    locator.hover(force=True)
