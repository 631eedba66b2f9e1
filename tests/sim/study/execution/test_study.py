import errno
import json
import os
import signal
import subprocess
import sys

import pytest

import sim
from sim import source
from sim.radio.models.waveform import WaveformModel
from sim.study.execution.study import Study
from sim.study.experiments import RUNNERS, parallel
from sim.study.running import conduct
from sim.study.storage import store
from sim.views.exports import as_json
from tests.support import COLLISION, point, start, wait_for

ALOHA = COLLISION | {
    "terminals": {"count": 10**6, "policy": {"replicas": 1}, "traffic": {"load": 0.1}}
}


@pytest.fixture
def computed(monkeypatch):
    """The seeds of the points that are computed in this process."""
    seeds, run = [], RUNNERS["network"]
    monkeypatch.setitem(RUNNERS, "network", lambda s, *rest: seeds.append(s.seed) or run(s, *rest))
    return seeds


def compute(scenario, out, jobs=1):
    return conduct(sim.load(scenario), Study(out, jobs)).results


def test_one_run_is_the_same_on_one_core_and_on_two(monkeypatch):
    monkeypatch.setattr(parallel, "_ALONE_S", 0)
    helped, exchange = [], parallel.ParallelDecoder._exchange

    def patient(self):
        exchange(self)
        for future in self._running:
            helped.extend(future.result())

    monkeypatch.setattr(parallel.ParallelDecoder, "_exchange", patient)
    for retries in 0, 2:
        keys = {"duration": "60 frames", "terminals": {"retries": retries, "traffic": {"load": 1}}}
        assert sim.run(keys, jobs=2) == sim.run(keys, jobs=1)
    assert len(helped) > 60


def test_only_what_is_new_or_changed_is_computed_and_nothing_is_destroyed(
    tmp_path, write, policy, computed, monkeypatch
):
    base = COLLISION | {"duration": "20 frames", "terminals": {"policy": policy}}
    first = compute(base | {"sweep": {"seed": [1, 2]}}, tmp_path)
    assert compute(base | {"sweep": {"seed": [1, 2, 3]}}, tmp_path).points[:2] == first.points
    assert computed == [1, 2, 3]
    write("REPLICAS = 3", "helper.py")
    assert compute(base, tmp_path).points[0].counts != first.points[0].counts
    with monkeypatch.context() as patch:
        patch.setattr(source, "model_version", lambda: "another")
        compute(base, tmp_path)
    write("REPLICAS = 2", "helper.py")
    assert compute(base | {"sweep": {"seed": [1, 2]}}, tmp_path) == first
    assert computed == [1, 2, 3, 1, 1]
    stored = [json.loads(path.read_text()) for path in tmp_path.glob("points/*")]
    assert [each["format"] for each in stored] == [2] * 5


def test_a_damaged_stored_point_is_computed_again(tmp_path):
    first = compute(ALOHA, tmp_path)
    (path,) = tmp_path.glob("points/*")
    path.write_bytes(path.read_bytes()[:200])
    assert compute(ALOHA, tmp_path) == first


def test_a_full_disk_is_named_and_the_same_command_goes_on(
    cli, write, computed, monkeypatch, undrawn
):
    path, put = write(ALOHA | {"sweep": {"seed": [1, 2, 3]}}), store.Store.put

    def filling(self, *arguments):
        if len(computed) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        put(self, *arguments)

    monkeypatch.setattr(store.Store, "put", filling)
    status, _, err = cli(path, "--jobs", 1)
    assert status == 1
    assert "No space left" in err
    out = cli(path, "--jobs", 1, "--json")[1]
    assert computed == [1, 2, 2, 3]
    assert out.strip() == as_json(sim.run(path, jobs=1))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_study_resumes_to_the_numbers_of_an_unbroken_one(
    stop, tmp_path, write, policy, computed
):
    gate, out = tmp_path / "gate", tmp_path / "out"
    variants = {"quick": {}, "held": {"seed": 2, "terminals.policy.gate": str(gate)}}
    path = write(
        COLLISION | {"duration": "50 frames", "terminals": {"policy": policy}, "variants": variants}
    )
    run = start(
        path,
        "--out",
        out,
        "--jobs",
        2,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: list(out.glob("points/*.json")) and list(tmp_path.glob("gate-*")))
    run.send_signal(getattr(signal, stop))
    _, err = run.communicate(timeout=60)  # this also waits for the workers, which hold the pipes
    assert (run.returncode, "Traceback" in err) == (130 if stop == "SIGINT" else -9, False)
    gate.touch()
    resumed = compute(path, out)
    assert computed == [2]
    assert resumed == sim.run(path, jobs=1)


def test_a_waveform_point_resumes_from_its_last_frame(tmp_path, monkeypatch):
    scenario = {
        "duration": "40 frames",
        "warmup": "20 frames",
        "terminals": {"retries": 1},
        "receiver": {"headers": "detected", "max_collision": 3},
    }
    unbroken, decoded, decode = compute(scenario, None), [], WaveformModel.decode

    def interrupted_once(self, frames, *more):
        if self.setup.seed == 1:  # and not the trial of a surge
            decoded.append(*[frame.first for frame in frames])
            if len(decoded) == 36:
                raise KeyboardInterrupt
        return decode(self, frames, *more)

    monkeypatch.setattr(WaveformModel, "decode", interrupted_once)
    monkeypatch.setattr(WaveformModel, "frames_at_once", classmethod(lambda *_: 1))
    with pytest.raises(KeyboardInterrupt):
        compute(scenario, tmp_path)
    (journal,) = tmp_path.glob("points/*.journal")
    journal.write_bytes(journal.read_bytes()[:-5])
    assert compute(scenario, tmp_path) == unbroken
    assert decoded[36:] == list(range(34, 60))
    assert not journal.exists()


def test_a_failing_or_crashing_point_leaves_the_others(policy):
    keys = {"duration": "20 frames", "terminals": {"policy": policy}}
    with pytest.warns(UserWarning, match="a point failed"):
        results = sim.run(
            COLLISION | keys | {"sweep": {"terminals.policy.fault": ["crash", "raise", "no"]}},
            jobs=2,
        )
    crashed, raised, fine = results.points
    assert "worker died" in crashed.error
    assert "AssertionError" in raised.error
    assert fine.counts == point(COLLISION | keys).counts


def test_a_second_run_compiles_nothing():
    script = (
        "import sys, sim; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "  receiver = {'decoder': 'sic_sd_jd', 'max_collision': 3}\n"
        "  sim.run({'duration': '5 frames', 'receiver': receiver}, jobs=1)\n"
        "print(len(compiled.buffer), 'galois' in sys.modules)"
    )
    runs = [
        subprocess.check_output([sys.executable, "-c", script], text=True, env=os.environ)
        for _ in range(2)
    ]
    assert runs[1] == "0 False\n"
