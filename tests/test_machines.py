"""Slim containers, notebooks, damaged caches, pools, few files and real time."""

import errno
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
import simpy

import sim
from _seekdecode import kernels
from sim import source
from sim.cli import display
from tests.support import COLLISION, ROOT, RUN

SHORT = COLLISION | {"duration": "5 frames"}


def python(script, *words, **changes):
    command = [sys.executable, "-c", script, *map(str, words)]
    run = subprocess.run(
        command,
        env=os.environ | changes,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    return run


def test_workers_end_and_plots_are_drawn_with_no_path_a_foreign_backend_and_latex(write, tmp_path):
    changes = {"PATH": "", "MPLBACKEND": "inline_of_another_python"}
    changes["MATPLOTLIBRC"] = str(write("text.usetex: True", "matplotlibrc"))
    command = [*RUN, write(SHORT | {"replications": 2}), "--jobs=2", "--out", tmp_path / "out"]
    run = subprocess.run(
        command, env=os.environ | changes, capture_output=True, text=True, timeout=200, check=True
    )
    assert not re.search(r"\wWarning|matplotlib|backend|tex", run.stderr, re.I)
    assert (tmp_path / "out/plots/timeline.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows can neither fork nor limit files")
def test_a_pool_and_a_low_limit_on_open_files_do_not_stop_a_run():
    script = f"""
import multiprocessing, resource, sim
from sim.study.workers import usable_jobs
def run(seed): return sim.run({SHORT} | dict(seed=seed, replications=2), jobs=2).points[0].slots
with multiprocessing.get_context("fork").Pool(1) as pool: print(pool.map(run, [1]))
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 400))
print(usable_jobs(40), resource.getrlimit(resource.RLIMIT_NOFILE)[0] >= 7 * 40 + 16)
print(usable_jobs(99) < 400 / 7)
"""
    run = python(script)
    assert run.stdout.split() == ["[100]", "40", "True", "True"]
    assert "raise ulimit -n" in run.stderr


@pytest.fixture
def compiled(write, tmp_path, monkeypatch):
    """Return a function that makes one kernel anew, as a new process would."""
    monkeypatch.setenv("SEEKDECODE_CACHE", str(tmp_path / "cache"))
    path, names = write("def twice(x): return 2 * x", "kernel.py"), {"__name__": "os"}
    exec(compile(path.read_text(), path, "exec"), names)
    kernels._warn.cache_clear()
    return lambda: kernels.cached(names["twice"], kernels.cache_folder(path))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_is_compiled_again_and_stored(compiled, tmp_path, suffix):
    assert compiled()(2) == 4
    (path,) = tmp_path.glob(f"cache/kernels/**/*.{suffix}")
    whole = path.read_bytes()
    for damaged in b"", whole[:99], whole[:150] + bytes([whole[150] ^ 1]) + whole[151:]:
        path.write_bytes(damaged)
        first, second = compiled(), compiled()
        assert (first(2), second(2)) == (4, 4)
        assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_a_full_or_unwritable_cache_is_named_and_stops_nothing(compiled, monkeypatch, write):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(kernels._CheckedFiles, "_open_for_write", full)
    with pytest.warns(UserWarning, match=r"No space left.*SEEKDECODE_CACHE"):
        assert compiled()(2) == 4
    monkeypatch.setenv("SEEKDECODE_CACHE", str(write("", "a file")))
    with pytest.warns(UserWarning, match="cannot be written"):
        assert compiled()(2) == 4


def test_only_kernels_that_are_long_unused_are_pruned(compiled, write):
    names = "kernels/" + "0" * 16, "kernels/" + "1" * 16, "kernels/mine", "tables/" + "2" * 16
    folders = [write("", f"cache/{name}/x").parent for name in names]
    for each in folders[1:]:
        os.utime(each, (0, time.time() - 15 * 86_400))
    beside = write("", "__pycache__/kernel.twice-1.py311.nbi")
    compiled()
    assert [each.exists() for each in (*folders, beside)] == [True, False, True, True, False]


def test_macs_kernels_go_to_the_cache_too():
    from mac.kernels import eliminate

    assert Path(eliminate.stats.cache_path).is_relative_to(os.environ["SEEKDECODE_CACHE"])


def test_line_endings_do_not_make_another_version(write, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_ROOT", tmp_path)
    versions = []
    for text in b"a = 1\n", b"a = 1\r\n", b"a = 2\n":
        write(text, "sim/a.py")
        versions.append(source.model_version.__wrapped__())
    assert versions[0] == versions[1] != versions[2]


def test_in_real_time_no_kernel_loads_after_the_network_is_made():
    script = """
import simpy, sim, time
from numba.core import caching
for receiver in {"max_collision": 3, "cancellation": "hard"}, {"model": "collision"}:
    env = simpy.RealtimeEnvironment(factor=1e-4, strict=False)
    start = env.real_start
    network = sim.Network(env, {"receiver": receiver, "terminals": {"traffic": {"load": 1}}})
    loads, load = [], caching.Cache.load_overload
    caching.Cache.load_overload = lambda self, *a: loads.append(self) or load(self, *a)
    env.run(250 if "model" in receiver else 2)
    print(len(loads), env.real_start > start)
    caching.Cache.load_overload = load
"""
    assert python(script).stdout.split() == ["0", "True"] * 2


@pytest.mark.parametrize("rate", ["100 kBd", "70.4 kBd", "9600 Bd"])
def test_a_sender_that_keeps_time_with_the_frames_has_one_delay(rate):
    env, packets = simpy.Environment(), []
    keys = {"terminals": {"count": 1, "traffic": {"load": 0}}, "link": {"symbol_rate": rate}}
    network = sim.Network(env, COLLISION | keys)

    def sender():
        while True:
            packets.append(network.send(0, b""))
            yield env.timeout(network.frame_s)

    env.process(sender())
    env.run(1000 * network.frame_s)
    waits = {round((p.first_sent_s - p.generated_s) / network.frame_s, 6) for p in packets[:-3]}
    assert waits == {1}


@pytest.mark.parametrize("readable", [True, False])
def test_a_table_that_another_program_holds_open_costs_no_numbers(
    readable, cli, write, monkeypatch
):
    path, table, replace, opened = (
        write(SHORT),
        Path("results/link/results.csv"),
        Path.replace,
        Path.open,
    )
    cli(path, "--no-plots")
    before = table.read_bytes()

    def held(usual, *paths):
        if any(each.name == "results.csv" and "earlier" not in each.parts for each in paths):
            raise PermissionError(errno.EACCES, "in use")
        return usual

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda a, b: held(replace, a, b)(a, b))
        if not readable:
            patch.setattr(Path, "open", lambda a, *rest, **keys: held(opened, a)(a, *rest, **keys))
        with pytest.warns(UserWarning, match="open in another program"):
            assert cli(path, "--no-plots", "--set=seed=2")[0] == 0
    (beside,) = table.parent.glob("results-*.csv")
    assert table.read_bytes() == before != beside.read_bytes()
    assert cli(path, "--no-plots", "--set=seed=2")[0] == 0
    assert table.read_bytes() == beside.read_bytes()


def test_the_time_left_leaves_out_the_time_spent_compiling(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(display, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    bars = display.Bars()
    for now[0], share in (0, 0.0), (1, 0.001), (1.5, None), (15, 0.01), (16, 0.06), (18, 0.16):
        bars.update("Simulating", share)
    assert capsys.readouterr().err.splitlines()[1:] == ["Simulating: 16%, about 17 s left"]
