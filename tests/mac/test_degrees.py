import pytest
from hypothesis import given
from hypothesis import strategies as st

import mac
import sim
from mac.capture import on_captures
from mac.degrees import polynomial, read_polynomial
from mac.design import best_degrees, on_collisions

LIVA = {2: 0.5, 3: 0.28, 8: 0.22}


@pytest.mark.parametrize(
    "text",
    [
        "0.5x^2 + 0.28x^3 + 0.22x^8",
        "Λ(x) = 0.5x² + 0.28x³ + 0.22x⁸",
        "$0.5 x^{2}+0.28 x^{3}+.22 \\cdot x^{8}$",
        "0.22*x**8 + 0.28·X^3 + 50% x2",
        "{2:0.5, 3:0.28, 8:0.22}",
        "{2:0.5,3:0.28,8:0.22}",
    ],
)
def test_degrees_are_read_as_people_write_them(text, write):
    scenario = sim.load(write(f"terminals:\n  policy:\n    name: irsa\n    degrees: {text}"))
    policy = scenario.points[0].settings.terminals[0].policy
    assert policy.options["degrees"] == LIVA
    assert policy.as_typed()["degrees"] == "0.5x^2 + 0.28x^3 + 0.22x^8"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,5x^2 + 0,5x^3", "decimal points"),
        ("0.5x^2 + 0.5x^2", "twice"),
        ("λ(x) = 0.5x + 0.5x^2", "counts replicas"),
        ("0.5x^2 + 0.5", "'0.5' is no term"),
        ("1.2x^2 - 0.2x^3", "no term"),
        ("0.5x^2 + 0.4x^3", "add up to 0.9"),
    ],
)
def test_a_doubtful_polynomial_is_refused(text, words):
    with pytest.raises(sim.InputError, match=f"policy.degrees: .*{words}"):
        sim.load({"terminals": {"policy": {"name": "irsa", "degrees": text}}})


@given(st.dictionaries(st.integers(1, 99), st.floats(1e-9, 1), min_size=1))
def test_a_printed_polynomial_reads_back(shares):
    assert read_polynomial(polynomial(shares)) == shares


def test_swept_degrees_are_printed_as_polynomials(cli, write):
    keys = {"receiver": {"model": "collision"}, "duration": "2 frames"}
    keys |= {"terminals": {"policy": "irsa"}, "sweep": {"terminals.policy.degrees": [LIVA, "x^3"]}}
    assert "0.5x^2 + 0.28x^3 + 0.22x^8" in cli(write(keys), "--no-plots", "--jobs=1")[1]


def test_the_linear_programme_matches_the_published_distributions():
    """Liva's reach 0.868 and 0.938 with up to 4 and 8 replicas."""
    for most, published in (4, 0.868), (8, 0.938):
        found = best_degrees(on_collisions(1), {d: d for d in range(2, most + 1)}, most, 1e-4)
        assert published - 0.001 < mac.threshold(found) < 1
    thrifty = best_degrees(on_collisions(1), {d: d for d in range(2, 9)}, 2.5, 1e-4)
    assert sum(d * share for d, share in thrifty.items()) == pytest.approx(2.5)
    found = best_degrees(on_captures(20, 3), {d: d for d in range(2, 5)}, 4, 0.01)
    assert mac.capture_threshold(found, 20, 3) > mac.capture_threshold(
        "0.66x^2+0.16x^3+0.18x^4", 20, 3
    )


@pytest.mark.parametrize("degrees", [[0, 0.5, 0.5], (2, 3), 3, None])
def test_degrees_without_their_shares_get_an_example(degrees):
    for ask in mac.threshold, lambda own: mac.error_floor(own, 100, 0.3):
        with pytest.raises(ValueError, match=r"write 0\.5x\^2"):
            ask(degrees)
