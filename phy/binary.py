"""Decoding single words of a binary code."""

import numpy as np
from numpy.typing import ArrayLike

from phy import kernels
from phy.arrays import Bits
from phy.code import Code


def decode_binary(code: Code, llrs: ArrayLike, max_iterations: int = 50) -> Bits:
    """Map L-values ln P(1)/P(0), shaped (..., N), to estimated codewords.

    A code's punctured bits follow the N of each word. This is layered sum-product decoding. Pass
    many words at once: 16 run side by side.
    """
    values = np.asarray(llrs, np.float32)
    if values.shape[-1:] != (code.length,) or np.isnan(values).any():
        raise ValueError(f"a word is {code.length} L-values, none NaN; got shape {values.shape}")
    ratios = np.ascontiguousarray(np.exp(values.clip(-30, 30)).reshape(-1, code.length))
    words = kernels.binary.decode(code.graph, ratios, max_iterations)
    return words.reshape(*values.shape[:-1], code.graph.variables)
