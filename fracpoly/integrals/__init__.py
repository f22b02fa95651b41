"""Riemann-Liouville integrals I^alpha P_j(c) of orthogonal polynomials on [0, 1]."""

import numpy as np
from numpy.typing import ArrayLike

from fracpoly.arguments import Array, one_of, points_within, positive_integer, positive_number
from fracpoly.basis import Basis, as_basis
from fracpoly.integrals.horner import horner
from fracpoly.integrals.recurrence import recurrence
from fracpoly.integrals.stable import stable

METHODS = {"horner": horner, "recurrence": recurrence, "stable": stable}


def fractional_integrals(
    basis: str | Basis, alpha: float, s: int, c: ArrayLike, method: str = "stable"
) -> Array:
    """I^alpha P_j(c) for j = 0..s-1, of shape c.shape + (s,).

    I^alpha g(c) is the integral of (c - x)^(alpha-1) g(x) / Gamma(alpha) over [0, c], for any
    alpha > 0 and c in [0, 1]. `basis` is "legendre", "chebyshev", "jacobi(a,b)" or a `Basis`.

    "stable" is accurate at every degree. The paper's "horner" and "recurrence" lose about 0.77
    digits a degree, and give inf or NaN from about s = 400, where they overflow.

    >>> fractional_integrals("legendre", 1, 2, 0.5).round(6).tolist()
    [0.5, -0.433013]
    """
    family = as_basis(basis)
    alpha = positive_number(alpha, "alpha")
    s = positive_integer(s, "s")
    points = points_within(c, "c", 0, 1)
    integrate = METHODS[one_of(method, "method", METHODS)]
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        by_degree = integrate(family, alpha, s, points.ravel())
    return by_degree.T.reshape(*points.shape, s)
