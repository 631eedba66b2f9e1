"""The commands and their options."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from sim.version import __version__

_COMMANDS = {
    "inspect": "explain a run that was made with --trace",
    "report": "redraw the tables, plots and report of a stored run or search",
    "capacity": "find the largest load, or a key's value, that meets a loss and a delay target",
    "optimize": "find the best repetition policy, or the best values of some keys",
    "paper": "redraw all the results of the paper",
    "list": "list the bundled scenarios",
    "copy": "copy a bundled scenario, with its files, to edit it",
    "schema": "print the JSON Schema of scenarios, for editors",
}


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Return the arguments, whose `command` is `run` unless the first word names another."""
    program = "python run.py" if Path(sys.argv[0]).name == "run.py" else "seekdecode"
    if words and words[0] in _COMMANDS:
        command, words = words[0], words[1:]
        parser = argparse.ArgumentParser(f"{program} {command}", description=_COMMANDS[command])
    else:
        command = "run"
        parser = argparse.ArgumentParser(
            program,
            description="Simulate random access with Seek and Decode.",
            epilog="other commands, each with its own --help:\n"
            + "\n".join(f"  {name:<10}{text}" for name, text in _COMMANDS.items()),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=f"seekdecode {__version__}")
    add = parser.add_argument
    if command in ("run", "capacity", "optimize"):
        add("scenario", metavar="SCENARIO", help="a YAML file, or a bundled scenario's name")
    if command in ("inspect", "report"):
        add("folder", type=Path, metavar="DIR", help="the run's output folder")
    if command in ("run", "capacity", "optimize", "inspect", "report"):
        add("--json", action="store_true", help="print the results as JSON, and nothing else")
    if command in ("run", "capacity", "optimize", "paper"):
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a dotted key")
        add("--out", type=Path, metavar="DIR", help="the output folder (default: under results/)")
        add("--jobs", type=int, metavar="N", help="cores to use (default: all)")
        add("--scheduler", metavar="ADDRESS", help="run on this dask.distributed cluster")
        add("--no-plots", action="store_true", help="leave out the plots and the report")
    if command in ("run", "report", "paper"):
        add("--units", action="store_true", help="also write the sums behind every interval")
    if command == "run":
        add("--trace", action="store_true", help="record every packet, slot and frame")
    elif command == "capacity":
        add(
            "--max-loss",
            required=True,
            metavar="SHARE",
            help="of packets or messages lost or dropped, such as 0.01",
        )
        add("--max-delay", metavar="TIME", help="at the 99th percentile, such as '2 s'")
        add("--min-battery", metavar="TIME", help="of the mean terminal, such as '5 years'")
        add(
            "--solve",
            action="append",
            default=[],
            metavar="KEY=LOW..HIGH",
            help="find the end of a key's values that meet the targets, in place of the load",
        )
    elif command == "optimize":
        _optimize(parser)
    elif command == "inspect":
        _inspect(parser)
    elif command == "copy":
        add("name", metavar="NAME", help="a name from `list`")
        add("folder", type=Path, nargs="?", default=Path(), metavar="DIR", help="default: here")
    return parser.parse_args(words, argparse.Namespace(command=command, program=program))


def _optimize(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-loss", metavar="SHARE", help="find the largest load within it (default: the peak)")
    add("--max-delay", metavar="TIME", help="at the 99th percentile, such as '2 s'")
    add("--min-battery", metavar="TIME", help="of the mean terminal, such as '5 years'")
    add("--max-replicas", metavar="N", help="the highest degree (default: 8)")
    add("--max-energy", metavar="E", help="the mean of an attempt, in nominal replicas")
    add("--powers", action="store_true", help="search each degree's power too")
    add("--vary", action="append", default=[], metavar="KEY=LOW..HIGH", help="tune a key instead")
    add("--minimize", metavar="METRIC", help="such as age_mean, at the scenario's own traffic")
    add("--max-time", metavar="TIME", help="default: 90 s a point, or 15 min on waveform")
    # Abbreviations that release 0.2.0 accepted, and that newer options would make ambiguous.
    add("--mi", "--min", dest="minimize", help=argparse.SUPPRESS)


def _inspect(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--point", metavar="N", help="which point of a sweep, from 0, or a variant's name")
    add("--group", metavar="NAME", help="only this group's packets")
    add("--slowest", type=int, metavar="N", help="list so many of the slowest (default: 5)")
    add("--from", dest="start", metavar="TIME", help="only a window that begins then")
    add("--to", dest="end", metavar="TIME", help="and ends then, such as '30 s'")
    add(
        "--by",
        choices=("sent", "generated"),
        help="the window's packets: those sent or finished in it (default), or generated in it",
    )
    subject = parser.add_mutually_exclusive_group().add_argument
    subject("--packet", type=int, metavar="ID", help="tell one packet's story")
    subject("--terminal", metavar="ID", help="show one queue's life, by number or name")
    subject("--frame", type=int, metavar="N", help="draw one frame, or the window at its end")
    add("--graphml", type=Path, metavar="FILE", help="with --frame, export its graph")
    # Abbreviations that release 0.1.0 accepted, and that newer options would make ambiguous.
    subject("--f", "--fr", dest="frame", type=int, help=argparse.SUPPRESS)
    subject("--t", dest="terminal", help=argparse.SUPPRESS)
    add("--g", "--gr", dest="graphml", type=Path, help=argparse.SUPPRESS)
