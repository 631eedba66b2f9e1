"""The radio's compiled loops over many frames. Import one where it is used: numba loads slowly."""
