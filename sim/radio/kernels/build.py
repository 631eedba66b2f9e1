"""How these kernels are compiled. They release the GIL, so threads can share out the frames."""

from pathlib import Path

import mac
from _seekdecode.kernels import Kernel, cache_folder, cached
from phy.kernels import build

_HERE = Path(__file__).parent
_CACHE = cache_folder(
    *_HERE.glob("*.py"),
    *(_HERE.with_name(name) for name in ("attempts.py", "bursts.py", "curve.py")),  # constants
    Path(mac.__file__).with_name("kernels.py"),
    Path(build.__file__),
)


def kernel(function: Kernel) -> Kernel:
    return cached(function, _CACHE, nogil=True, error_model="numpy")
