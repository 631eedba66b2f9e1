"""The set-up's decisions, with venv and pip replaced by a recorder. CI runs the real ones."""

import errno
import importlib.util
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.support import ROOT


@pytest.fixture
def bootstrap(tmp_path, monkeypatch):
    for name in "bootstrap.py", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("copied", tmp_path / "bootstrap.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.commands, module.fault, module.pip_settings = [], None, ""
    monkeypatch.setattr(module.shutil, "which", lambda _: None)

    def run(command, **_):
        if "config" in command:
            return SimpleNamespace(stdout=module.pip_settings)
        module.commands.append([str(word) for word in command])
        if "venv" in command:
            module.PYTHON.parent.mkdir(exist_ok=True)
            module.PYTHON.touch()
        elif command[0] == "broken-uv":
            raise subprocess.CalledProcessError(1, command)
        elif module.fault:
            (module.VENV / "half-installed").touch()
            raise module.fault
        return None

    monkeypatch.setattr(module.subprocess, "run", run)
    module.hand_over = module._hand_over
    module._hand_over = lambda _: module.commands.append(["exec", module.PYTHON])
    return module


def test_nothing_is_installed_when_the_dependencies_are_there(bootstrap):
    bootstrap.ensure_dependencies()
    assert not bootstrap.commands
    assert not bootstrap.VENV.exists()


def test_a_missing_dependency_is_named_and_installed_once_into_the_venv_alone(bootstrap, capsys):
    project = bootstrap.ROOT / "pyproject.toml"
    project.write_text(project.read_text().replace("simpy>=4.1.2,<5", "simpy>=98,<99"))
    bootstrap.ensure_dependencies()
    bootstrap.ensure_dependencies()
    _, pip, *rest = bootstrap.commands
    assert pip[:4] == [str(bootstrap.PYTHON), "-m", "pip", "install"]
    assert rest == [["exec", bootstrap.PYTHON]] * 2
    assert "missing (simpy)" in capsys.readouterr().err


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), subprocess.CalledProcessError(1, "pip")])
def test_an_interrupted_or_failed_install_starts_afresh(bootstrap, fault):
    bootstrap.fault = fault
    with pytest.raises(SystemExit, match=r"^130$|run the same command again"):
        bootstrap.install(["dev"])
    bootstrap.fault = None
    bootstrap.install(["dev"])
    assert not (bootstrap.VENV / "half-installed").exists()
    assert [command[-1] for command in bootstrap.commands[1::2]] == [".[dev]"] * 2


@pytest.mark.parametrize(
    ("uv", "settings", "used"),
    [
        ("uv", "global.timeout='60'", ["uv"]),
        ("uv", "global.index-url='file:///mirror'", ["pip"]),
        ("broken-uv", "", ["broken-uv", "pip"]),
    ],
)
def test_uv_installs_unless_it_fails_or_pip_has_its_own_source(
    bootstrap, monkeypatch, uv, settings, used
):
    monkeypatch.setattr(bootstrap.shutil, "which", lambda _: uv)
    bootstrap.pip_settings = settings
    bootstrap.install([])
    assert [each[2] if each[1] == "-m" else each[0] for each in bootstrap.commands[1:]] == used
    assert bootstrap._holds([])


def test_a_users_own_venv_is_never_deleted(bootstrap):
    bootstrap.VENV.mkdir()
    (bootstrap.VENV / "theirs").touch()
    bootstrap.install([])
    assert (bootstrap.VENV / "theirs").exists()


def test_on_windows_an_install_waits_for_the_lock_and_ctrl_c_is_left_to_the_child(
    bootstrap, monkeypatch, interruptible
):
    """Windows is only played here."""
    busy = [OSError(errno.EDEADLK, "still locked")] * 2

    def locking(*_):
        if busy:
            raise busy.pop()

    monkeypatch.setattr(bootstrap, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_LOCK=1))
    with bootstrap._lock():
        assert not busy
    monkeypatch.setattr(
        bootstrap.subprocess, "call", lambda _: signal.raise_signal(signal.SIGINT) or 130
    )
    with pytest.raises(SystemExit, match="130"):
        bootstrap.hand_over([])


def test_an_intel_mac_is_told_when_its_python_has_no_wheel(bootstrap, monkeypatch):
    mac = SimpleNamespace(**vars(sys) | {"platform": "darwin", "version_info": (3, 14, 0)})
    monkeypatch.setattr(bootstrap, "sys", mac)
    monkeypatch.setattr(bootstrap.platform, "machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="Intel Mac"):
        bootstrap.install([])
    assert not bootstrap.commands
