import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from fracpoly import Basis, fractional_integrals
from fracpoly.basis import as_basis, coefficients, gauss_rule, jacobi
from fracpoly.integrals.reference import reference_integrals
from tests.support import EPS

METHODS = ["horner", "recurrence", "stable"]
POINTS = [0.0, 1e-9, 1e-3, 0.3, 0.5, 0.9, 1 - 1e-6, 1.0]


def reference(basis, alpha, s, points):
    return np.array([row.astype(float) for row in reference_integrals(basis, alpha, s, points)])


def test_reference_agrees_with_the_defining_integral():
    with mpmath.workdps(45):
        a, b, c = mpmath.mpf(3) / 2, mpmath.mpf(-1) / 4, mpmath.mpf(7) / 10
        shape = lambda x: mpmath.jacobi(6, a, b, 2 * x - 1)  # noqa: E731
        # Substitutions remove the singularities, so that the quadrature is exact.
        norm = mpmath.quad(lambda u: 4 * u**2 * (1 - u**4) ** a * shape(u**4) ** 2, [0, 1])
        norm /= mpmath.beta(a + 1, b + 1)
        integral = mpmath.quad(lambda u: 3 * shape(c - u**3), [0, mpmath.cbrt(c)])
        expected = integral / mpmath.gamma(mpmath.mpf(1) / 3) / mpmath.sqrt(norm)
        (row,) = reference_integrals(jacobi(1.5, -0.25), Fraction(1, 3), 7, [Fraction(7, 10)], 40)
        assert abs(expected - row[6]) < 1e-39


def test_reference_chooses_enough_digits_at_high_degree():
    (row,) = reference_integrals(as_basis("legendre"), 0.5, 300, [0.75], 30)
    with mpmath.workdps(50):
        closed = mpmath.jacobi(299, -0.5, 0.5, 0.5) * mpmath.gammaprod([300], [300.5])
        assert abs(closed * mpmath.sqrt(599 * 0.75) / row[-1] - 1) < 1e-30


def test_reference_for_a_family_given_by_coefficients():
    plain = Basis.from_recurrence([2, 4, 4], [1, 2, 2], [0, 1, 1])
    # The integrals over [0, 1] of T_0..T_3(2c - 1).
    assert reference(plain, 1, 4, [1.0])[0] == pytest.approx([1, 0, -1 / 3, 0], abs=EPS)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alpha", [0.01, 0.5, 1, 2.5])
def test_power_rule(method, alpha):
    c = np.array(POINTS)
    power = lambda k: math.factorial(k) / math.gamma(alpha + k + 1) * c ** (alpha + k)  # noqa: E731
    expected = [
        power(0),
        3**0.5 * (2 * power(1) - power(0)),
        5**0.5 * (6 * power(2) - 6 * power(1) + power(0)),
    ]
    assert abs(fractional_integrals("legendre", alpha, 3, c, method).T - expected).max() < 50 * EPS


def test_integrals_compose():
    """I^0.5 I^1 P_j = I^1.5 P_j, with I^1 P_j written in Legendre polynomials."""
    j = np.arange(1, 39)
    half = fractional_integrals("legendre", 0.5, 40, POINTS)
    composed = (half[:, j + 1] / np.sqrt(2 * j + 3) - half[:, j - 1] / np.sqrt(2 * j - 1)) / (
        2 * np.sqrt(2 * j + 1)
    )
    assert abs(fractional_integrals("legendre", 1.5, 40, POINTS)[:, j] - composed).max() < 20 * EPS


@pytest.mark.parametrize("name", ["legendre", "chebyshev"])
@pytest.mark.parametrize(
    ("s", "horner", "recurrence", "stable"),
    [
        (10, 6e-11, 1e-11, 2e-16),
        (20, 1e-3, 3e-4, 1e-15),
        (25, 1e1, 2, 8e-16),
        (100, 2e58, 9e56, 5e-15),
    ],
)
def test_error_levels_to_an_order_of_magnitude(name, s, horner, recurrence, stable):
    nodes = gauss_rule(as_basis(name), s)[0]
    exact = reference(as_basis(name), 0.5, s, nodes)
    errors = [
        abs(fractional_integrals(name, 0.5, s, nodes, method) - exact).max() for method in METHODS
    ]
    assert horner / 10 < errors[0] < horner * 10
    assert recurrence / 10 < errors[1] < recurrence * 10
    assert errors[2] < min(stable * 10, 1e-14 if s <= 25 else 1)


@pytest.mark.parametrize("name", ["legendre", "chebyshev"])
def test_stable_at_degree_999(name):
    nodes = gauss_rule(as_basis(name), 1000)[0]
    points = [*nodes[[0, 1, 333, -2, -1]], 1.0]
    exact = reference(as_basis(name), 0.5, 1000, points)
    assert abs(fractional_integrals(name, 0.5, 1000, points) - exact).max() < 1e-11


def lopsided_cases():
    rng = np.random.default_rng(2)
    special = [
        (-0.9, 5),
        (5, -0.9),
        (-0.99, -0.99),
        (0.3, -0.3),
        (-0.3, -0.7),
        (-0.3, np.nextafter(-0.7, 0)),
    ]
    for a, b in [*special, *rng.uniform(-0.9, 5, (10, 2))]:
        yield float(a), float(b), float(rng.choice([0.001, 0.1, 1, 2.5, 7, rng.uniform(0, 3)]))


@pytest.mark.parametrize(("a", "b", "alpha"), list(lopsided_cases()))
def test_stable_for_lopsided_parameters(a, b, alpha):
    basis = jacobi(a, b)
    exact = reference(basis, alpha, 100, POINTS)
    for s in (1, 2, 3, 10, 100):
        bound = 10 * s**2 * EPS * max(1, abs(exact[:, :s]).max())
        for family in (basis, Basis.from_recurrence(*coefficients(basis, s))):
            assert abs(fractional_integrals(family, alpha, s, POINTS) - exact[:, :s]).max() < bound


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 3)])
def test_shape(method, shape):
    assert fractional_integrals("chebyshev", 0.5, 4, np.full(shape, 0.5), method).shape == (
        *shape,
        4,
    )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 0),
        ("alpha", np.nan),
        ("alpha", "x"),
        ("s", 0),
        ("s", 2.5),
        ("c", 1.1),
        ("c", np.nan),
        ("method", "x"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        fractional_integrals(**{"basis": "legendre", "alpha": 0.5, "s": 3, "c": 0.5, name: value})
