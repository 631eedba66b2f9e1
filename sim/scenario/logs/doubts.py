"""What looks wrong in a log that can be read."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from phy.arrays import Floats, Indices
from sim.scenario.errors import quoted


def of_names(names: Iterable[str]) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        alike.setdefault(unicodedata.normalize("NFKC", name).casefold().lstrip("0"), []).append(
            name
        )
    if twins := [own for own in alike.values() if len(own) > 1]:
        pair = " and ".join(ascii(name[:60]) for name in twins[0][:2])
        more = f", as do {len(twins) - 1:,} more pairs" * (len(twins) > 1)
        yield (
            f"Warning: the names {pair} differ only in case, Unicode form or leading zeros{more}. "
            "They count as different terminals: spell them alike if they are one."
        )
    rounded = (own[0] for own in alike.values() if re.fullmatch(r"\d[.,]\d+E\+\d+", own[0]))
    if example := next(rounded, None):
        yield (
            f"Warning: a spreadsheet has rounded names such as {quoted(example)}, so several "
            "terminals may count as one: export that column as text."
        )


def of_repeats(
    seconds: Floats,
    terminals: Indices,
    counters: Sequence[str] | None,
    gateways: Sequence[str] | None,
) -> Iterator[str]:
    """Point out rows that are one uplink: by its frame counter, its gateway, or its time alone."""
    order = np.lexsort((seconds, terminals))
    gaps_s, same = np.diff(seconds[order]), np.diff(terminals[order]) == 0

    def unchanged(cells: Sequence[str]) -> np.ndarray:
        codes: Indices = np.unique(cells, return_inverse=True)[1][order]
        return np.asarray(np.diff(codes) == 0)

    if counters and any(counters):
        same, why = same & (gaps_s <= 2) & unchanged(counters), "with its frame counter, within 2 s"
    elif gateways and len(set(gateways)) > 1:
        same, why = same & (gaps_s <= 1) & ~unchanged(gateways), "at another gateway, within 1 s"
    else:
        same, why = same & (gaps_s <= 0.05), "within 50 ms"
    if count := int(same.sum()):
        yield (
            f"{count:,} of {seconds.size:,} rows repeat a terminal's row {why}, as when several "
            "gateways hear one uplink. Each is sent as a packet: remove the duplicates if they are "
            "one."
        )


def of_order(seconds: Floats, terminals: Indices, lines: Sequence[int]) -> Iterator[str]:
    """A log that is in order, but for a few long falls, has a clock that restarts or wraps."""
    steps_s = np.diff(seconds)
    (falls,) = (steps_s < -np.ptp(seconds) / 2).nonzero()
    if falls.size and (steps_s < 0).sum() <= max(seconds.size / 10, 1) < seconds.size - 2:
        before, after = np.split(terminals, [falls[0] + 1])
        if np.isin(before, after).any():
            yield (
                f"Warning: the time runs back in row {lines[falls[0] + 1]}, as when a logger "
                "restarts or a counter wraps. Rows are sorted by time, so the parts overlap: mend "
                "the times if they should follow each other."
            )
