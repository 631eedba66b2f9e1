"""The LDPC codes of IEEE 802.16e."""

import functools
from importlib import resources

from phy.code import Code

WIMAX_LENGTHS = tuple(range(576, 2305, 96))
WIMAX_RATES = ("1/2", "2/3a", "2/3b", "3/4a", "3/4b", "5/6")


def _base_matrix(rate: str) -> list[list[str]]:
    sections = resources.files("phy").joinpath("wimax.txt").read_text("ascii").split("\n\n")
    lines = next(part.splitlines() for part in sections if part.startswith(rate))
    return [line.split() for line in lines[1:]]


@functools.cache
def wimax(length: int = 576, rate: str = "1/2") -> Code:
    """Return the WiMAX code of a length from 576 to 2304, in steps of 96.

    The rates are 1/2, 2/3a, 2/3b, 3/4a, 3/4b and 5/6. With z = length / 24, a shift s of the base
    matrix becomes floor(s z / 96), or s mod z at rate 2/3a.
    """
    rate = rate.lower()
    if length not in WIMAX_LENGTHS:
        raise ValueError(f"WiMAX lengths run from 576 to 2304 in steps of 96; got {length}")
    if rate not in WIMAX_RATES:
        raise ValueError(f"WiMAX rates are {', '.join(WIMAX_RATES)}; got {rate}")
    z = length // 24
    checks = []
    for row in _base_matrix(rate):
        shifts = {block: int(entry) for block, entry in enumerate(row) if entry != "."}
        if rate != "2/3a":
            shifts = {block: shift * z // 96 for block, shift in shifts.items()}
        checks += [
            [block * z + (i + shift) % z for block, shift in shifts.items()] for i in range(z)
        ]
    return Code(length, checks)
