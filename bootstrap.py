"""Sets up `.venv` beside this file, with the standard library alone.

`python bootstrap.py dev bench` installs the project there with those extras, and
`python bootstrap.py test` also runs the tests, with any further words passed on to pytest.
"""

from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_READY = VENV / "seekdecode-ready"
"""Written last: a digest of what was asked for, and the extras."""
_UNFINISHED = VENV / "seekdecode-unfinished"
_OURS = VENV / "seekdecode-made-this"


def ensure_dependencies() -> None:
    """Return if this Python has the dependencies, and otherwise run the same command in `.venv`."""
    _check_python()
    inside = Path(sys.prefix).resolve() == VENV.resolve()
    missing = _missing()
    if not missing and not (inside and _UNFINISHED.exists()):
        return
    if inside and os.environ.get("SEEKDECODE_REPAIRED"):
        sys.exit(f"{VENV} still lacks {', '.join(missing)}. Delete that folder and run this again.")
    if inside:
        _READY.unlink(missing_ok=True)
        os.environ["SEEKDECODE_REPAIRED"] = "1"
    install((), f"Dependencies are missing ({', '.join(missing) or 'an install was cut short'}). ")
    _hand_over(sys.argv)


def _hand_over(words: Sequence[str]) -> None:
    """Let `.venv`'s Python take this process's place. Windows can only have it waited for."""
    command = [str(PYTHON), *words]
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches it too, and it ends tidily
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


def test(words: Sequence[str]) -> None:
    install(["dev"])
    os.chdir(ROOT)
    os.environ["PYTHONUTF8"] = "1"
    _hand_over(
        ["-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", *words]
    )


def install(extras: Sequence[str], reason: str = "") -> None:
    """Make `.venv` hold the project and `extras`, unless it does already."""
    _check_python()
    try:
        if not _holds(extras):
            with _lock():
                if not _holds(extras):
                    print(
                        f"{reason}Installing into {VENV}, which may take a minute.",
                        file=sys.stderr,
                    )
                    _install(extras)
    except KeyboardInterrupt:
        print("Interrupted. The next run installs again.", file=sys.stderr)
        sys.exit(130)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"The install failed: {error}\n"
            f"Check the network, pip's settings, the free space, and that {ROOT} is writable. On "
            "Debian and Ubuntu, install python3-venv. Then run the same command again, or run "
            "`pip install .` in an environment of your own."
        )


def _check_python() -> None:
    if tuple(sys.version_info) < (3, 11):
        sys.exit(f"seekdecode needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if (sys.platform, platform.machine()) == ("darwin", "x86_64") and sys.version_info[1] > 13:
        sys.exit("On an Intel Mac, numba has no wheel for this Python; use Python 3.11 to 3.13.")


def _version(text: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", text)[:3]]


def _missing() -> list[str]:
    """Return the dependencies that this Python lacks, or has outside their range."""
    import tomllib

    missing = []
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for line in (line for line in project["dependencies"] if ";" not in line):
        name, low, high = re.split(">=|,<", line)
        try:
            if not _version(low) <= _version(metadata.version(name)) < _version(high):
                missing.append(name)
        except metadata.PackageNotFoundError:
            missing.append(name)
    return missing


def _wanted() -> str:
    return hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()


def _holds(extras: Sequence[str]) -> bool:
    ready = _READY.exists() and PYTHON.exists() and not _UNFINISHED.exists()
    return ready and {_wanted(), *extras} <= set(_READY.read_text().split())


@contextlib.contextmanager
def _lock() -> Iterator[None]:
    """Keep two runs from installing at once."""
    with (ROOT / ".venv.lock").open("a") as file:
        if sys.platform == "win32":  # no library for locks is installed yet
            import msvcrt

            while True:
                try:
                    msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
                    break
                except OSError as error:  # it gives up after ten seconds
                    if error.errno != errno.EDEADLK:
                        raise
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
            os.set_inheritable(file.fileno(), True)  # a pip that outlives us keeps the lock
        yield


def _run(command: Sequence[str]) -> None:
    subprocess.run(command, check=True, cwd=ROOT, stdout=sys.stderr, close_fds=False)


def _installers() -> list[list[str]]:
    """Return uv's command if it may be used, and pip's.

    Modules are compiled on first import, since most never are imported, unless Python may not keep
    the result. uv does not read pip's settings, so it is left out if they name a package source.
    """
    now = sys.dont_write_bytecode
    pip = [str(PYTHON), "-m", "pip", "install", *([] if now else ["--no-compile"])]
    if not (uv := shutil.which("uv")):
        return [pip]
    settings = subprocess.run(
        [*pip[:3], "config", "list"], capture_output=True, text=True, check=False
    )
    if re.search(r"index|find-links|constraint|proxy|require-hashes", settings.stdout):
        return [pip]
    return [[uv, "pip", "install", "--python", pip[0], *["--compile-bytecode"] * now], pip]


def _install(extras: Sequence[str]) -> None:
    extras = sorted({*extras, *(_READY.read_text().split()[1:] if _READY.exists() else ())})
    broken = _UNFINISHED.exists() or not PYTHON.exists()
    if broken and _OURS.exists():
        shutil.rmtree(VENV)
    fresh = not VENV.exists() or not any(VENV.iterdir())
    VENV.mkdir(exist_ok=True)
    if fresh:
        _OURS.touch()
    _UNFINISHED.touch()
    if fresh or broken:
        base = getattr(sys, "_base_executable", sys.executable)
        _run([base, "-m", "venv", str(VENV)])
    target = f".[{','.join(extras)}]" if extras else "."
    mend = ["--force-reinstall"] if broken and not fresh else []  # a user's own .venv is kept
    *quicker, pip = ([*each, "--quiet", *mend, "--editable", target] for each in _installers())
    try:
        _run(quicker[0] if quicker else pip)
    except subprocess.CalledProcessError:
        if not quicker:
            raise
        print("uv failed, so pip takes over.", file=sys.stderr)
        _run(pip)
    _READY.write_text(" ".join([_wanted(), *extras]))
    _UNFINISHED.unlink()


if __name__ == "__main__":
    if sys.argv[1:2] == ["test"]:
        test(sys.argv[2:])
    install(sys.argv[1:])
