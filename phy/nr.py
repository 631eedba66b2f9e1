"""The LDPC codes of 5G NR, as in 3GPP TS 38.212: one block, redundancy version 0."""

import functools
import itertools
from importlib import resources
from typing import NamedTuple

from phy.code import Code
from phy.punctured import Punctured

_SETS = (2, 3, 5, 7, 9, 11, 13, 15)
_LARGEST_LIFTING = 384
_CORE_ROWS = 4
"""Each later row has a parity bit of its own, and is useless unless that bit is sent."""
_LONGEST = 20_000


class _Graph(NamedTuple):
    number: int
    message_columns: int
    rows: int


_FIRST, _SECOND = _Graph(1, 22, 46), _Graph(2, 10, 42)


def _base_rows(graph: _Graph, set_index: int) -> list[dict[int, int]]:
    sections = resources.files("phy").joinpath("nr.txt").read_text("ascii").split("\n\n")
    blocks = (
        [b.split(":") for b in line.split()] for line in sections[graph.number].splitlines()[1:]
    )
    return [{int(at): int(shifts.split(",")[set_index]) for at, shifts in row} for row in blocks]


def _lifting(length: int, k: int) -> tuple[_Graph, int, int]:
    """Return the base graph, the size z of its blocks, and the index of z's set."""
    # The thresholds are those of TS 38.212, sections 7.2.2 and 5.2.2.
    if k <= 292 or (k <= 3824 and k / length <= 0.67) or k / length <= 0.25:
        graph, used = _SECOND, 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    else:
        graph, used = _FIRST, 22
    sizes = [(a << j, index) for index, a in enumerate(_SETS) for j in range(8)]
    fitting = [size for size in sizes if k <= used * size[0] and size[0] <= _LARGEST_LIFTING]
    if not fitting:
        most = used * _LARGEST_LIFTING
        raise ValueError(f"an NR block of this rate holds at most {most} message bits; got {k}")
    return graph, *min(fitting)


@functools.lru_cache(32)
def nr(length: int, message_bits: int) -> Code:
    """Return the 5G NR code that sends `length` bits for a message of `message_bits`.

    The first 2z bits are punctured, and filler bits are left out. The next `length` are sent,
    with no interleaver, and from the start again if the base graph has no more.

    The base graph follows from `message_bits`, which include any CRC, as in Sionna. Section 7.2.2
    of the standard goes by the size without the CRC, so near 292 and 3,824 bits it may differ.
    """
    k = message_bits
    if not 1 <= k < length <= _LONGEST:
        raise ValueError(
            f"an NR code sends more bits than its message has, and at most {_LONGEST}; "
            f"got {length} for a message of {k}"
        )
    graph, z, set_index = _lifting(length, k)
    sent = list(itertools.islice(itertools.cycle(range(min(2 * z, k), k + graph.rows * z)), length))
    parity_bits = max(max(sent) + 1 - k, _CORE_ROWS * z)
    padded = graph.message_columns * z
    checks = []
    for row, i in itertools.islice(
        itertools.product(_base_rows(graph, set_index), range(z)), parity_bits
    ):
        bits = [column * z + (i + shift) % z for column, shift in row.items()]
        checks.append([b if b < k else b - padded + k for b in bits if not k <= b < padded])
    code = Punctured(Code(k + parity_bits, checks), sent)
    if not code.is_decodable():
        raise ValueError(f"{length} bits are too few for an NR decoder to find {k}; send more")
    return code
