"""Names for the arrays that cross the package's interfaces."""

import numpy as np
from numpy.typing import NDArray

Symbols = NDArray[np.uint8]
"""Elements of GF(2^m), as integers whose bits are a polynomial's coefficients."""
Indices = NDArray[np.int64]
