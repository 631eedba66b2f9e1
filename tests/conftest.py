import os
import shutil
import signal
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
os.environ["SEEKDECODE_CACHE"] = str(ROOT / ".test_cache")
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Dozens of tests start a Python, and each would compile the whole project again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or a scenario's mapping to a file in the test's folder."""

    def write(content, name="link.yaml"):
        text = yaml.safe_dump(content, sort_keys=False) if isinstance(content, dict) else content
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


@pytest.fixture
def undrawn(monkeypatch):
    """Build a report's figures but leave their files empty, as rendering is slow."""
    monkeypatch.setattr("sim.views.figures.drawing.render", lambda *_: b"")


@pytest.fixture
def interruptible():
    """Let Ctrl-C raise KeyboardInterrupt. A shell starts its background jobs with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in the test's folder. Return its status, output and errors."""
    from sim.cli import main

    monkeypatch.chdir(tmp_path)

    def cli(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return cli


@pytest.fixture(scope="session")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    """Open a file at 1440 by 900. A console error or a request for anything else fails the test."""
    page, faults = browser.new_page(viewport={"width": 1440, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))

    def visit(path, width=1440):
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda r: r.url.startswith(path.as_uri()) or faults.append(r.url))
        page.goto(path.as_uri())
        page.evaluate("chartsDrawn")
        return page

    yield visit
    page.close()
    assert not faults


POLICY = """\
import os, pathlib, time
import helper
from mac import RepetitionPolicy

class Mine(RepetitionPolicy):
    def __init__(self, fault="", gate=""):
        self.fault, self.gate = fault, gate

    def choose_slots(self, context):
        if self.fault == "crash":
            os._exit(1)
        assert self.fault != "raise"
        while self.gate and context.frame > 20 and not os.path.exists(self.gate):
            pathlib.Path(f"{self.gate}-{os.getpid()}").touch()
            time.sleep(0.05)
        return context.rng.choice(context.slots, helper.REPLICAS, replace=False)
"""


@pytest.fixture
def policy(write):
    """A plug-in that can crash, raise, or wait at a gate."""
    write("REPLICAS = 2", "helper.py")
    return f"{write(POLICY, 'mine.py')}:Mine"
