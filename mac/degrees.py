"""Degree distributions, and the polynomials as which papers print them."""

import math
import re
from collections.abc import Mapping

Degrees = Mapping[int, float] | str
"""Each number of replicas with its share of the packets, or Λ(x) such as `0.5x^2 + 0.5x^3`."""

_LOOKALIKES = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹·⋅×∗𝑥X", "0123456789****xx", "$")
_TERM = re.compile(
    r"(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e-[0-9]{1,3})?) ?(%)? ?(?:\*|\\cdot)? ?)?x"
    r"(?: ?(?:\^|\*\*)? ?(?:([0-9]{1,6})|[{(]([0-9]{1,6})[})]))?"
)
_EXAMPLE = "write 0.5x^2 + 0.28x^3 + 0.22x^8, or {2: 0.5, 3: 0.28, 8: 0.22}"
_SUM_TOLERANCE = 1.0001e-3
"""Published distributions are rounded, so their shares may add up to 0.999 or 1.001."""


def degree_shares(degrees: Degrees) -> dict[int, float]:
    """Return a degree distribution in order and without empty degrees, or say why it is none."""
    if isinstance(degrees, str):
        degrees = read_polynomial(degrees)
    if not hasattr(degrees, "items"):
        raise ValueError(f"{degrees!r:.60} does not pair degrees with their shares; {_EXAMPLE}")
    if any(degree < 1 or share < 0 for degree, share in degrees.items()):
        raise ValueError("degrees start at 1, and no share is negative")
    total = math.fsum(degrees.values())
    if not abs(total - 1) <= _SUM_TOLERANCE:
        raise ValueError(f"the shares add up to {total:g}; change them to add up to 1")
    return {degree: share / total for degree, share in sorted(degrees.items()) if share}


def read_polynomial(text: str) -> dict[int, float]:
    """Return the coefficient of each power of x."""
    name, _, terms = " ".join(text.translate(_LOOKALIKES).split()).rpartition("=")
    if "λ" in name or "lambda" in name:
        raise ValueError(
            "λ(x) counts replicas, and Λ(x) packets; give Λ(x), whose share of x^d is in "
            "proportion to that of x^(d-1) in λ(x), over d"
        )
    shares = {}
    for term in map(str.strip, terms.split("+")):
        if not (match := _TERM.fullmatch(term)):
            comma = ", with decimal points" if "," in term else ""
            raise ValueError(f"{term[:40]!r} is no term of a polynomial in x; {_EXAMPLE}{comma}")
        degree = int(match[3] or match[4] or 1)
        if degree in shares:
            raise ValueError(f"x^{degree} is there twice; keep one of the two")
        shares[degree] = float(match[1] or 1) / (100 if match[2] else 1)
    return shares


def polynomial(shares: Mapping[int, float]) -> str:
    """Return the text that `read_polynomial` turns back into the same shares."""
    return " + ".join(
        ("" if share == 1 else repr(share)) + ("x" if degree == 1 else f"x^{degree}")
        for degree, share in sorted(shares.items())
    )
