"""Set our figures beside the reference values: `python -m benchmarks.validation [NAME]...`"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence

from benchmarks import (
    carrier_checks,
    carrier_targets,
    constellation_checks,
    frame_checks,
    loss_coverage,
    own_frame_checks,
    reference_checks,
    service_checks,
    sky_checks,
)
from benchmarks.comparison import Comparison, Row, Target, reference
from benchmarks.coverage import Coverage, coverage

Check = Callable[[Sequence[Row]], Iterator[Comparison | Coverage | Target]]
CHECKS: dict[str, tuple[Check, str | None]] = {
    "awgn": (reference_checks.awgn, "awgn"),
    "thresholds": (reference_checks.thresholds, "thresholds"),
    "capture": (frame_checks.capture, "capture"),
    "irsa": (reference_checks.irsa, "irsa"),
    "floors": (frame_checks.floors, "floors"),
    "crossings": (frame_checks.crossings, "crossings"),
    "sinr": (frame_checks.sinr, "sinr"),
    "network": (frame_checks.network, "network"),
    "own_frames": (own_frame_checks.own_frames, "own_frames"),
    "pure_aloha": (own_frame_checks.pure_aloha, None),
    "slots": (reference_checks.slots, "slots"),
    "frames": (reference_checks.frames, "frames"),
    "cancellation": (reference_checks.cancellation, "cancellation"),
    "nr_words": (carrier_checks.nr_words, "nr_words"),
    "nr_errors": (carrier_checks.nr_errors, "nr_errors"),
    "qpsk": (carrier_checks.qpsk, None),
    "carrier_slots": (carrier_checks.slots, "carrier_slots"),
    "carrier_frames": (carrier_checks.frames, "carrier_frames"),
    "soft_peak": (carrier_targets.soft, None),
    "real_receiver": (carrier_targets.real, None),
    "sinr_peak": (carrier_targets.capture, None),
    "own_soft": (own_frame_checks.soft, "own_soft"),
    "budgets": (sky_checks.budgets, "budgets"),
    "ranges": (sky_checks.ranges, "ranges"),
    "passes": (sky_checks.passes, None),
    "constellations": (constellation_checks.constellations, "constellations"),
    "receivers": (constellation_checks.receivers, "receivers"),
    "contacts": (constellation_checks.contacts, None),
    "tatc": (constellation_checks.second_opinion, None),
    "terrain": (service_checks.terrain, "terrain"),
    "shadowing": (service_checks.shadowing, None),
    "carriers": (service_checks.carriers, None),
    "control": (service_checks.control, None),
    "service_coverage": (service_checks.coverage, None),
    "coverage": (coverage, "retries"),
    "loss_coverage": (loss_coverage.coverage, None),
    "own_coverage": (own_frame_checks.coverage, "own_frames"),
    "pass_coverage": (sky_checks.coverage, None),
    "constellation_coverage": (constellation_checks.coverage, None),
}
"""Each with the file of reference values that it takes."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CHECKS))
    names = parser.parse_args().names or list(CHECKS)
    if unknown := set(names) - set(CHECKS):
        parser.error(f"there is no table {unknown.pop()}")
    verdicts = []
    for name in names:
        check, table = CHECKS[name]
        for at, row in enumerate(check(reference(table) if table else ())):
            if not at:
                columns = f"{'ours':<15}{'reference':<19}share of the tolerance"
                print(f"\n{name:<57}{columns * isinstance(row, Comparison)}")
            print(row, flush=True)
            verdicts.append(row.ok)
    print(f"\n{sum(verdicts)} of {len(verdicts)} rows agree")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
