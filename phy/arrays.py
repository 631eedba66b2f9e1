"""Names for the arrays that cross the package's interfaces."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
"""One bit, 0 or 1, in each element."""
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Complexes = NDArray[np.complex128]
Signal = NDArray[Any]
"""`Floats` on the real channel, and `Complexes` on a carrier."""
