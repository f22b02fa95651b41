"""Integrals that stay accurate at any degree."""

from fractions import Fraction

import numpy as np
from scipy.special import rgamma

from fracpoly.arguments import EPS, Array
from fracpoly.basis import Basis, coefficients, gauss_rule, jacobi, run_recurrence


def stable(basis: Basis, alpha: float, s: int, c: Array) -> Array:
    """I^alpha P_j(c), of shape (s, len(c))."""
    first = c**alpha * rgamma(alpha + 1)
    if basis.jacobi is None:
        return first * _weighted_means(basis, alpha, s, c)
    values = np.zeros((s + 1, len(c)))
    values[1] = first
    terms = np.transpose(_fixed_order_terms(basis, basis.jacobi, alpha, s - 1)).tolist()
    for j, (slope, shift, lag, source) in enumerate(terms):
        row = np.multiply(c, slope, out=values[j + 2])
        row -= shift
        row *= values[j + 1]
        row -= lag * values[j]
        if source:
            row += source * first
    return values[1:]


def _fixed_order_terms(
    basis: Basis, parameters: tuple[Fraction, Fraction], alpha: float, n: int
) -> tuple[Array, Array, Array, Array]:
    """For j < n, the terms of u_(j+1) = (slope c - shift) u_j - lag u_(j-1) + source u_0.

    Here u_j = I^alpha P_j. The paper's lemma gives

        u_(j+1) = (a_(j+1) c - b_(j+1)) u_j - d_(j+1) u_(j-1) - alpha a_(j+1) I^(alpha+1) P_j.

    A Jacobi family has a_(j+1) P_j = A_j P'_(j+1) + B_j P'_j + C_j P'_(j-1), and by parts
    I^(alpha+1) P'_k = u_k - P_k(0) u_0. Together they remove the order alpha + 1.
    """
    p, q = map(float, parameters)
    a, b, d = coefficients(basis, n)
    j = np.arange(n, dtype=float)
    above, level, below = 1 / (j + 1), np.zeros(n), np.zeros(n)
    level[1:] = a[1:] * (p - q) / ((2 * j[1:] + p + q) * (2 * j[1:] + p + q + 2))
    # P'_0 = 0 leaves C_1 free. Taking 0 avoids the pole of the formula at p + q = -1.
    below[2:] = -d[2:] / (j[2:] + p + q)

    # A_j P_(j+1)(0) + B_j P_j(0) + C_j P_(j-1)(0), in a closed form that does not cancel.
    ratios = -a * (j + q + 1) / (2 * j + p + q + 2)
    ratios[1:] *= (j[1:] + p + q + 1) / (2 * j[1:] + p + q + 1)
    at_zero = np.append(1.0, np.cumprod(ratios))
    constant = above * at_zero[1:] + level * at_zero[:-1]
    constant[2:] = -q * a[2:] * at_zero[2:-1] / ((j[2:] + 1) * (j[2:] + p + q))

    pivot = 1 + alpha * above
    return (
        a / pivot,
        (b + alpha * level) / pivot,
        (d + alpha * below) / pivot,
        alpha * constant / pivot,
    )


def _weighted_means(basis: Basis, alpha: float, s: int, c: Array) -> Array:
    """The means of P_j(c u) over u in [0, 1] for the weight (1-u)^(alpha-1), by an exact rule."""
    # Below EPS, alpha - 1 rounds to -1, and the means are P_j(c) to rounding either way.
    nodes, weights = gauss_rule(jacobi(max(alpha, EPS) - 1, 0), (s + 1) // 2)
    terms = coefficients(basis, s - 1)
    means = np.zeros((s, len(c)))
    for node, weight in zip(nodes, weights, strict=True):
        means += weight * run_recurrence(*terms, c * node).T
    return means
