import itertools

import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mac


def oracle(bits):
    return galois.GF(2**bits, compile="python-calculate")


@pytest.mark.parametrize("bits", range(1, 9))
def test_precoding_multiplies_each_symbol_as_galois_does(bits):
    field, rng = mac.Field(bits), np.random.default_rng(bits)
    payloads, factors = rng.integers(0, 2, (9, 12 * bits)), rng.integers(1, 2**bits, 9)
    symbols = oracle(bits).Vector(payloads.reshape(9, 12, bits))
    expected = (oracle(bits)(factors)[:, None] * symbols).vector().reshape(9, -1)
    assert (field.precode(payloads, factors) == np.asarray(expected)).all()


def test_gf256_is_taken_modulo_0x11d():
    assert mac.Field(8).products[0x80, 2] == 0x1D


@pytest.mark.parametrize("bits", [1, 2])
def test_the_papers_example_is_solved_exactly_when_its_determinant_is_not_zero(bits):
    field, packets = mac.Field(bits), np.array([[1, 0], [0, 1], [1, 1], [1, 0]])
    for a11, a21, a31, a12, a22, a42 in itertools.product(range(1, field.order), repeat=6):
        rows = np.array([[a11, a21, 0, 0], [a11, 0, a31, 0], [a12, a22, 0, 0], [0, a22, 0, a42]])
        sums = np.bitwise_xor.reduce(field.products[rows[:, :, None], packets], axis=1)
        solution = mac.solve(field, rows, sums)
        if field.products[a11, a22] != field.products[a21, a12]:
            assert bits > 1
            assert (solution.payloads == packets).all()
        else:
            assert (solution.rank, solution.packets.size) == (3, 0)


@given(
    st.sampled_from([1, 2, 5, 8]),
    st.integers(1, 9),
    st.integers(1, 9),
    st.floats(0.1, 1),
    st.integers(0, 2**32),
)
def test_the_solver_finds_what_row_reduction_does(bits, rows, unknowns, density, seed):
    gf, rng = oracle(bits), np.random.default_rng(seed)
    matrix = gf(
        rng.integers(0, 2**bits, (rows, unknowns)) * (rng.random((rows, unknowns)) < density)
    )
    packets = gf(rng.integers(0, 2**bits, (unknowns, 3)))
    sums = np.add.reduce(matrix[:, :, None] * packets, axis=1)
    reduced = np.asarray(matrix.row_reduce()) != 0
    determined = sorted(reduced[reduced.sum(axis=1) == 1].argmax(axis=1))

    solution = mac.solve(mac.Field(bits), np.asarray(matrix), np.asarray(sums))
    assert solution.rank == reduced.any(axis=1).sum()
    assert solution.packets.tolist() == determined
    assert (solution.payloads == np.asarray(packets)[determined]).all()


def test_no_equations_solve_nothing():
    assert mac.solve(mac.Field(), np.zeros((0, 3), int)).packets.size == 0


def test_an_element_outside_the_field_is_refused():
    with pytest.raises(ValueError, match="from 0 to 3"):
        mac.solve(mac.Field(2), [[4]])
