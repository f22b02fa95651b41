"""Families of orthogonal polynomials on [0, 1]: recurrence coefficients, values and rules."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigvalsh_tridiagonal

from fracpoly.arguments import Array, finite_array
from fracpoly.errors import InputError, quote, suggest

# Beyond this the polynomials overflow at the ends of the interval even at modest degrees.
LARGEST_JACOBI_PARAMETER = 1000


@dataclass(frozen=True)
class Basis:
    """Polynomials with P_0 = 1 and P_j(c) = (a_j c - b_j) P_(j-1)(c) - d_j P_(j-2)(c).

    Make one with `Basis.from_recurrence`. The fields are internal.
    """

    name: str
    jacobi: tuple[Fraction, Fraction] | None = field(default=None, repr=False)
    table: tuple[tuple[float, ...], ...] = field(default=(), repr=False)

    @classmethod
    def from_recurrence(cls, a: ArrayLike, b: ArrayLike, d: ArrayLike) -> "Basis":
        """The family with the coefficients a_1..a_n, b_1..b_n and d_1..d_n.

        d_1 multiplies nothing: give it as 0 or leave it out. The family need not be normalised.
        n coefficients serve the integrals up to s = n + 1 and the expansion up to s = n.

        >>> plain_chebyshev = Basis.from_recurrence([2, 4, 4], [1, 2, 2], [0, 1, 1])
        >>> evaluate(plain_chebyshev, 4, np.array(0.25)).tolist()
        [1.0, -0.5, -0.5, 1.0]
        """
        a, b, d = finite_array(a, "a"), finite_array(b, "b"), finite_array(d, "d")
        if d.shape == (a.size - 1,):
            d = np.append(0.0, d)
        if a.ndim != 1 or not a.size or b.shape != a.shape or d.shape != a.shape:
            raise InputError(
                "a, b and d must be lists of one length, starting at j = 1, "
                f"but their shapes are {a.shape}, {b.shape} and {d.shape}."
            )
        if not a.all():
            raise InputError("a must have no zero entry: with a_j = 0, P_j is not of degree j.")
        return cls("custom", table=tuple(tuple(row.tolist()) for row in (a, b, d)))


LEGENDRE = Basis("legendre", (Fraction(0), Fraction(0)))
CHEBYSHEV = Basis("chebyshev", (Fraction(-1, 2), Fraction(-1, 2)))

_RATIONAL = r"([-+]?(?:\d+/\d+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?))"
_JACOBI_NAME = re.compile(rf"jacobi\({_RATIONAL},{_RATIONAL}\)")


def jacobi(a: float | Fraction, b: float | Fraction) -> Basis:
    """The family that is orthonormal for the weight (1-c)^a c^b, scaled to total mass 1."""
    return Basis(f"jacobi({float(a):g},{float(b):g})", (Fraction(a), Fraction(b)))


def as_basis(basis: "str | Basis") -> Basis:
    """The basis that a name stands for, whatever its letter case and spacing."""
    if isinstance(basis, Basis):
        return basis
    name = "".join(str(basis).lower().replace("−", "-").split())
    for known in (LEGENDRE, CHEBYSHEV):
        if name == known.name:
            return known
    if not name.startswith("jacobi"):
        advice = suggest(name, ["legendre", "chebyshev", "jacobi(a,b)"])
        raise InputError(f"Unknown basis {quote(basis)}. {advice}")
    match = _JACOBI_NAME.fullmatch(name[:200])
    if match and not re.search(r"/0+\b", name):
        a, b = Fraction(match[1]), Fraction(match[2])
        if max(a, b) <= LARGEST_JACOBI_PARAMETER and min(a, b) >= -1 and float(min(a, b)) > -1:
            return Basis(name, (a, b))
    raise InputError(
        f"The basis {quote(basis)} needs two numbers greater than -1 and at most "
        f"{LARGEST_JACOBI_PARAMETER}, as in jacobi(0.5,-0.5)."
    )


def coefficients(
    basis: Basis, n: int, number: Callable[[Any], Any] = float
) -> tuple[Array, Array, Array]:
    """The arrays a_1..a_n, b_1..b_n and d_1..d_n, computed in the arithmetic of `number`."""
    if basis.jacobi is None:
        if n > len(basis.table[0]):
            raise InputError(
                f"This s needs {n} recurrence coefficients, but the basis has "
                f"{len(basis.table[0])}. Give it more, or lower s."
            )
        a, b, d = (np.array([number(entry) for entry in row[:n]]) for row in basis.table)
        return a, b, d
    centres, couplings = _jacobi_matrix(number(basis.jacobi[0]), number(basis.jacobi[1]), n)
    return 1 / couplings, centres / couplings, np.append(0, couplings[:-1])[:n] / couplings


def _jacobi_matrix(a: Any, b: Any, n: int) -> tuple[Array, Array]:
    """m_0..m_(n-1) and e_1..e_n in c P_j = e_(j+1) P_(j+1) + m_j P_j + e_j P_(j-1)."""
    # The first entries stand apart: the general formulas are 0/0 there if a + b is 0 or -1.
    total = a + b
    first_centre = (b + 1) / (total + 2)
    first_square = (a + 1) * (b + 1) / ((total + 2) ** 2 * (total + 3))
    j = np.arange(2, n + 1).astype(np.asarray(a).dtype)
    k = 2 * j + total
    centres = 0.5 + (b - a) * total / (2 * (k - 2) * k)
    squares = j * (j + a) * (j + b) * (j + total) / (k * k * (k - 1) * (k + 1))
    return np.append(first_centre, centres)[:n], np.append(first_square, squares)[:n] ** 0.5


def evaluate(basis: Basis, s: int, c: Array) -> Array:
    """P_0(c)..P_(s-1)(c), of shape c.shape + (s,)."""
    return run_recurrence(*coefficients(basis, s - 1), c)


def run_recurrence(a: Array, b: Array, d: Array, c: Array) -> Array:
    values = np.zeros((len(a) + 2, *c.shape))
    values[1] = 1
    for j in range(len(a)):
        values[j + 2] = (a[j] * c - b[j]) * values[j + 1] - d[j] * values[j]
    return np.moveaxis(values[1:], 0, -1)


def gauss_rule(basis: Basis, s: int) -> tuple[Array, Array]:
    """The zeros of P_s in increasing order, and weights of sum 1: exact up to degree 2s - 1."""
    a, b, d = coefficients(basis, s)
    centres, squares = b / a, d[1:] / (a[1:] * a[:-1])
    if (squares <= 0).any():
        raise InputError(
            "The basis is not orthogonal for a positive weight, so it has no Gauss rule: "
            "d_j / (a_j a_(j-1)) must be positive for every j from 2 on."
        )
    couplings = np.append(np.sqrt(squares), 1.0)
    nodes = eigvalsh_tridiagonal(centres, couplings[:-1]) if s > 1 else centres
    orthonormal = 1 / couplings, centres / couplings, np.append(0, couplings[:-1]) / couplings
    # One Newton step on P_s. At its zeros, P_s' P_(s-1) is the sum of the lower P_j squared.
    with np.errstate(over="ignore", invalid="ignore"):
        values = run_recurrence(*orthonormal, nodes)
        correction = values[:, s] * values[:, s - 1] / (values[:, :s] ** 2).sum(axis=1)
        nodes = nodes - np.nan_to_num(correction, posinf=0, neginf=0)
        # Unlike eigenvectors, this formula keeps the relative accuracy of tiny weights.
        weights = np.nan_to_num(1 / (run_recurrence(*orthonormal, nodes)[:, :s] ** 2).sum(axis=1))
    return nodes, weights / weights.sum()


def radau_rule(s: int) -> tuple[Array, Array]:
    """s >= 2 nodes, the last of them 1, and weights: exact on [0, 1] up to degree 2s - 2."""
    inner, weights = gauss_rule(jacobi(1, 0), s - 1)
    return np.append(inner, 1.0), np.append(weights / (2 * (1 - inner)), 1 / s**2)


def projection(basis: Basis, nodes: Array, weights: Array) -> Array:
    """The matrix that takes values at the s nodes of a rule to the coefficients of P_0..P_(s-1)."""
    values = evaluate(basis, len(nodes), nodes)
    matrix = values.T * weights / (weights @ values**2)[:, None]
    # Rounded nodes are not quite orthogonal. One refinement makes this the inverse of `values`.
    return matrix + (np.eye(len(nodes)) - matrix @ values) @ matrix
