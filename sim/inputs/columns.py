"""Finding columns by their titles, and the names of terminals in logs and lists of sites."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from sim.errors import quoted
from sim.notes import Change, Note, warning

TERMINALS = (
    r"(?:terminal|device|node)(?:id|name)?",
    r"(?:end)?(?:dev|device|node|mote)(?:eui|id|name)|eui|eui64",
    r"(?:sensor|meter|mote|tag|station|ue|client|sender|transmitter|logger|terminal|device|node)"
    r"(?:id|name|no|nr|number|serial)?|source|src|(?:source|src)(?:addr|address|id|ip|node)"
    r"|imei|imsi|mmsi|mac|macaddress|serialnumber",
    r"(?:dev|device|node)addr(?:ess)?",
)


def squashed(title: str) -> str:
    """Return the letters and digits, so that case and spacing do not count."""
    return "".join(re.findall(r"[^\W_]", title.lower()))


def ranked(titles: Sequence[str], *patterns: str) -> dict[int, int]:
    """Return each column that matches, with the number of its pattern. The lowest come first.

    Of a flattened `deviceInfo.devEui` the last part counts too, but never as the first pattern.
    """
    found = []
    for at, title in enumerate(titles):
        last = "" if re.search("(?i)gateway|profile|application", title) else title.split(".")[-1]
        for least, word in enumerate(map(squashed, [title, last])):
            found += [(max(n, least), at) for n, p in enumerate(patterns) if re.fullmatch(p, word)]
    return {at: min(rank for rank, own in found if own == at) for _, at in sorted(found)}


def named(titles: Sequence[str], key: str) -> tuple[int, ...]:
    """Return the column that a key names, by its title or its number from 1, or two joined by +."""
    if re.fullmatch(r"\s*[0-9]{1,8}\s*", key):
        return (int(key) - 1,) if 0 < int(key) <= len(titles) else ()
    for spell in str.strip, squashed:
        if re.search(r"[^\W\d]", key) and spell(key) in (known := list(map(spell, titles))):
            return (known.index(spell(key)),)
    parts = [named(titles, part) for part in key.split("+")] if "+" in key else [()]
    return sum(parts, ()) if all(parts) else ()


def terminal_name(cell: str) -> str:
    """A spreadsheet or a data frame writes terminal 101 as `101.0`."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", cell)


def notes_on_names(names: Iterable[str]) -> Iterator[Note]:
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKC", name).casefold().lstrip("0")
        alike.setdefault(plain, []).append(name)
    if twins := [own for own in alike.values() if len(own) > 1]:
        pair = " and ".join(ascii(name[:60]) for name in twins[0][:2])
        more = f", as do {len(twins) - 1:,} more pairs" if twins[1:] else ""
        finding = f"The names {pair} differ only in case, Unicode form or leading zeros{more}"
        fix = Change("spell them alike if they are one")
        yield warning("names_alike", f"{finding}. They count as different terminals", [fix])
    if rounded := [own[0] for own in alike.values() if re.fullmatch(r"\d[.,]\d+E\+\d+", own[0])]:
        finding = f"A spreadsheet has rounded names such as {quoted(rounded[0])}"
        fix = Change("export that column as text")
        yield warning("names_rounded", f"{finding}, so several terminals may count as one", [fix])
