"""The soft receiver's slot detector, for complex samples.

A column is one binary unknown with a gain in the plane: h for BPSK, and h/√2 and jh/√2 for QPSK.
The columns of largest variance are summed over exactly. The rest are Gaussian, with their 2 × 2
covariance, and get their own L-values with every other column Gaussian.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Indices, Singles
from phy.kernels import choosing, signs, simd
from phy.kernels.build import aligned, helper, long_kernel
from phy.kernels.choosing import KEY
from phy.kernels.signs import Signs
from phy.kernels.simd import LANES, exp, full, load, sqrt, store, where_equal, where_less
from phy.kernels.soft import clipped, read_priors, write_outputs

# Each column's rows. Its key is the variance of its signal, and _DOUBT that of its sign.
_PRIOR, _MEAN, _DOUBT, _X, _Y, _LINEAR = range(KEY + 1, 7)
_ROWS = 7


def working_memory(columns: int, exact: int) -> tuple[Singles, Singles, Signs]:
    """Return the memory for a frame whose fullest slot has so many `columns`."""
    return aligned(columns * _ROWS * LANES), aligned(exact * LANES), signs.memory(exact)


@helper
def _get(work: Singles, column: int, row: int) -> Any:
    return load(work, column * _ROWS + row, LANES)


@helper
def _put(work: Singles, column: int, row: int, vector: Any) -> None:
    store(work, column * _ROWS + row, vector)


@helper
def _whitener(work: Singles, columns: int, least: Any, x: Any, y: Any) -> Any:
    """Take the columns whose key is under `least` as Gaussian.

    Return the sample less their means, and then the map that gives it unit noise.
    """
    xx, xy, yy = full(1, LANES), full(0, LANES), full(1, LANES)
    for column in range(columns):
        own, gx, gy = _get(work, column, KEY), _get(work, column, _X), _get(work, column, _Y)
        mean = where_less(own, least, _get(work, column, _MEAN), 0)
        doubt = where_less(own, least, _get(work, column, _DOUBT), 0)
        x, y = x - mean * gx, y - mean * gy
        xx, xy, yy = xx + doubt * gx * gx, xy + doubt * gx * gy, yy + doubt * gy * gy
    shear = xy / xx
    return x, y, (1 / sqrt(xx), 1 / sqrt(max(yy - shear * xy, 1)), shear)


@helper
def _whitened(x: Any, y: Any, whitener: Any) -> Any:
    scale_x, scale_y, shear = whitener
    return x * scale_x, (y - shear * x) * scale_y


@helper
def _detect_linearly(work: Singles, columns: int, x: Any, y: Any) -> None:
    """Write each column's L-value from the filter of least mean square error."""
    x, y, whitener = _whitener(work, columns, full(np.inf, LANES), x, y)
    x, y = _whitened(x, y, whitener)
    for column in range(columns):
        gx, gy = _whitened(_get(work, column, _X), _get(work, column, _Y), whitener)
        power = gx * gx + gy * gy
        pull = gx * x + gy * y + _get(work, column, _MEAN) * power
        least = 1 / (1 + _get(work, column, KEY))  # which only rounding could pass
        _put(work, column, _LINEAR, 2 * pull / max(1 - _get(work, column, _DOUBT) * power, least))


@helper
def _detect(
    x: Any,
    y: Any,
    columns: int,
    exact: int,
    llrs: Singles,
    block: int,
    work: Singles,
    chosen: Singles,
    table: Signs,
) -> None:
    """Replace the priors of 16 symbols, in column `block` of `llrs`, by extrinsic L-values."""
    blocks, mask = llrs.shape[1] // LANES, choosing.tag_mask(columns)
    for column in range(columns):
        prior = clipped(load(llrs, column * blocks + block, LANES))
        odds, gx, gy = exp(prior), _get(work, column, _X), _get(work, column, _Y)
        zero = 1 / (1 + odds)
        doubt = 4 * zero * zero * odds
        _put(work, column, KEY, choosing.key(doubt * (gx * gx + gy * gy), column, mask))
        _put(work, column, _PRIOR, prior)
        _put(work, column, _MEAN, 1 - 2 * zero)
        _put(work, column, _DOUBT, doubt)
    least = choosing.choose(chosen, work, _ROWS, columns, exact)
    if exact < columns:
        _detect_linearly(work, columns, x, y)

    x, y, whitener = _whitener(work, columns if exact < columns else 0, least, x, y)
    x, y = _whitened(x, y, whitener)
    for place in range(exact):
        gx, gy, prior = full(0, LANES), full(0, LANES), full(0, LANES)
        for column in range(columns):
            own, wanted = _get(work, column, KEY), load(chosen, place, LANES)
            gx = where_equal(own, wanted, _get(work, column, _X), gx)
            gy = where_equal(own, wanted, _get(work, column, _Y), gy)
            prior = where_equal(own, wanted, _get(work, column, _PRIOR), prior)
        gx, gy = _whitened(gx, gy, whitener)
        signs.set_unknown(table, place, gx, gy, prior)
    signs.sum_over(table, exact, x, y, True)

    for column in range(columns):
        own, output = _get(work, column, KEY), _get(work, column, _LINEAR)
        for place in range(exact):
            output = where_equal(
                own, load(chosen, place, LANES), signs.extrinsic(table, place), output
            )
        store(llrs, column * blocks + block, clipped(output))


@long_kernel
def detect_slot(
    samples: Singles,
    replicas: Indices,
    carriers: Singles,
    packets: Indices,
    interleavers: NDArray[np.uint16],
    outputs: Singles,
    beliefs: Singles,
    symbol_bits: int,
    exact_columns: int,
    llrs: Singles,
    work: Singles,
    chosen: Singles,
    table: Signs,
) -> None:
    """Do what `soft.detect_slot` does. `samples` is (2, symbols), with I and Q apart.

    `carriers` (all replicas, 2, symbols) holds the gain of each replica's first column. If the
    gains are steady, it has only the first 16 symbols.
    """
    mode = simd.flush_denormals()
    columns = replicas.size * symbol_bits
    for column in range(columns):
        replica, bit = replicas[column // symbol_bits], column % symbol_bits
        belief, output, order = beliefs[packets[replica]], outputs[replica], interleavers[replica]
        if symbol_bits == 1:
            read_priors(belief, output, order, llrs[column])
        else:
            read_priors(belief, output[bit::2], order[bit::2], llrs[column])
    blocks, given = samples.shape[1] // LANES, carriers.shape[2] // LANES
    for block in range(blocks):
        for user in range(replicas.size if block < given else 0):
            row = 2 * replicas[user] * given + block
            gx, gy = load(carriers, row, LANES), load(carriers, row + given, LANES)
            for column in range(user * symbol_bits, (user + 1) * symbol_bits):
                _put(work, column, _X, gx)
                _put(work, column, _Y, gy)
                gx, gy = 0 - gy, gx
        x, y = load(samples, block, LANES), load(samples, block + blocks, LANES)
        _detect(x, y, columns, min(exact_columns, columns), llrs, block, work, chosen, table)
    for column in range(columns):
        replica, bit = replicas[column // symbol_bits], column % symbol_bits
        belief, output, order = beliefs[packets[replica]], outputs[replica], interleavers[replica]
        if symbol_bits == 1:
            write_outputs(belief, output, order, llrs[column])
        else:
            write_outputs(belief, output[bit::2], order[bit::2], llrs[column])
    simd.restore_denormals(mode)
