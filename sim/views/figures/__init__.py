"""Figures for papers. This package alone uses matplotlib."""

import contextlib
import os
import sys

# A notebook hands its MPLBACKEND down to commands whose Python lacks that backend, and matplotlib
# then refuses to load. Files need no backend, but the user's own plots may want theirs.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib as mpl
    finally:
        os.environ["MPLBACKEND"] = _backend
    with contextlib.suppress(ValueError):
        mpl.rcParams["backend"] = _backend
