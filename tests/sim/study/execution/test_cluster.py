"""A real scheduler with three workers on the loopback interface, taken down piece by piece."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import phy
import sim
from sim.study.execution import cluster
from sim.study.execution.study import Study
from sim.study.progress import Monitor
from sim.study.running import conduct
from tests.support import COLLISION, alist, wait_for

OTHER_CODE = "import sim.source; sim.source.model_version = lambda: 'other'"


class Listener(Monitor):
    def __init__(self):
        self.lines = []
        self.warn = self.lines.append


@pytest.fixture
def dask(tmp_path, write):
    info = tmp_path / "scheduler.json"
    common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    worker = "worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path
    odd = *worker, "--preload", write(OTHER_CODE, "other_code.py")
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *common, "--scheduler-file", info],
            stderr=subprocess.DEVNULL,
        )
        for words in (("scheduler", "--port", "0"), worker, worker, odd)
    ]
    try:
        wait_for(lambda: info.exists() and info.read_text().endswith("}"))
        yield json.loads(info.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_numbers_and_tells_of_each_loss(
    dask, tmp_path, write, policy, monkeypatch
):
    (address, processes), gate, heard = dask, tmp_path / "gate", Listener()
    code = write(alist(phy.wimax(672).parity_check), "code.alist")
    keys = COLLISION | {"duration": "30 frames", "code": {"file": str(code)}}
    keys |= {"terminals": {"policy": {"name": policy, "gate": str(gate)}}}
    scenario = sim.load(keys | {"sweep": {"seed": [1, 2, 3, 4]}})
    halves = sim.load(
        keys | {"variants": {"quick": {"terminals.policy.gate": ""}, "held": {"seed": 9}}}
    )
    for name in "mine.py", "helper.py", "code.alist":  # workers get them with their task
        (tmp_path / name).unlink()

    def run(study):
        return conduct(study, Study(tmp_path / "out", None, False, address, heard)).results

    def held():
        (first, *_) = wait_for(lambda: list(tmp_path.glob("gate-*")))
        return next(each for each in processes if first.name == f"gate-{each.pid}")

    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(run, scenario)
            wait_for(
                lambda: (
                    len(list(tmp_path.glob("gate-*"))) == 2
                    and any("other code" in x for x in heard.lines)
                )
            )
            held().kill()
        finally:
            gate.touch()
        assert running.result(120) == sim.run(scenario, jobs=1)

        for path in tmp_path.glob("gate*"):
            path.unlink()
        monkeypatch.setattr(cluster, "_GRACE_S", 0.5)
        running = thread.submit(run, halves)
        held().kill()
        quick, lost = running.result(120).points
        assert quick.metrics
        assert "no worker left" in lost.error
        assert any("last worker that matches has gone" in line for line in heard.lines)

        monkeypatch.setattr(cluster, "_GRACE_S", 100)
        monkeypatch.setattr(cluster, "_ANSWER_S", 3)
        running = thread.submit(run, halves)
        wait_for(lambda: any("No worker matches" in line for line in heard.lines[-1:]))
        processes[0].kill()
        kept, lost = running.result(120).points
        assert kept == quick
        assert f"scheduler at {address} is gone" in lost.error
