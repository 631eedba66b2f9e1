"""The entry point, and the exit statuses."""

import atexit
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from sim.cli.arguments import parse

_MODULES = {
    "run": "simulate",
    "paper": "simulate",
    "capacity": "capacity",
    "optimize": "optimization",
    "report": "reporting",
    "inspect": "inspection",
    "list": "catalogue",
    "copy": "catalogue",
    "schema": "catalogue",
}


def main(words: Sequence[str] | None = None) -> int:
    """Return 0 on success, 2 for bad input, 130 when interrupted, and 1 for any other failure."""
    if words is None:  # we own the process, and its objects are mostly long-lived modules
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    arguments = parse(sys.argv[1:] if words is None else words)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # cores go to frames and points
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from sim import interrupts
        from sim.errors import InputError

        try:
            with interrupts.unwrapped():
                module = importlib.import_module(f"sim.cli.{_MODULES[arguments.command]}")
                status: int = getattr(module, f"{arguments.command}_command")(arguments)
        except InputError as error:
            return _fail(str(error), 2)
    except KeyboardInterrupt:
        return _fail(
            "Interrupted. Finished work is stored: the same command goes on from there.", 130
        )
    except BrokenPipeError:  # the reader of standard output has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(
            f"{error}. Finished work is stored: make room or mend the rights, and run the same "
            "command again.",
            1,
        )
    return status


def _fail(message: str, status: int) -> int:
    from sim.views.wording import printable

    print(printable(message), file=sys.stderr)
    return status
