"""Reference values in high precision, for measuring the methods and for `--digits`."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from fracpoly.arguments import Array
from fracpoly.basis import Basis
from fracpoly.integrals.monomials import exactly, monomial_rows

GUARD_DIGITS = 15


def reference_integrals(
    basis: Basis,
    alpha: float | Fraction,
    s: int,
    points: Iterable[float | Fraction],
    digits: int = 20,
) -> Iterator[Array]:
    """For each point c in turn, I^alpha P_j(c) for j = 0..s-1 as mpmath numbers.

    The sums over monomials run in fixed point, with as many extra digits as their largest term
    can cancel. A value below 10^-(digits + 15) times I^alpha P_0(c) is returned as 0; all others
    have `digits` correct digits.
    """
    context = mpmath.mp.clone()
    context.dps = GUARD_DIGITS
    # The terms grow smoothly with the degree, so a few rows show the largest.
    sample = _scaled_rows(context, basis, alpha, s, stride=1 + s // 10)
    cancelled = max(context.mag(term) for row in sample for term in row if term)
    resolved = math.ceil((digits + GUARD_DIGITS) * math.log2(10))
    bits = 2 * resolved + 2 * s.bit_length()
    context.prec = bits + cancelled

    # Python's integers are several times faster here than mpmath's floats.
    table = np.zeros((s, s), dtype=object)
    for j, row in enumerate(_scaled_rows(context, basis, alpha, s)):
        table[j, : j + 1] = [int(context.ldexp(term, bits)) for term in row]
    order = exactly(context, alpha)
    unit = context.ldexp(context.rgamma(order + 1), -bits)
    for point in points:
        c = exactly(context, point)
        mantissa, shift = int(c.man), -int(c.exp)
        sums = np.zeros(s, dtype=object)
        for i in reversed(range(s)):
            sums[i:] = (sums[i:] * mantissa >> shift) + table[i:, i]
        sums[abs(sums) < 1 << (bits - resolved)] = 0
        yield sums * (unit * c**order)


def _scaled_rows(
    context: Any, basis: Basis, alpha: float | Fraction, s: int, stride: int = 1
) -> Iterator[Any]:
    """The coefficients of the polynomial I^alpha P_j(c) / I^alpha P_0(c), for j = 0..s-1.

    For a Jacobi family they come from the hypergeometric series, which none of the methods uses:
    P_j(0) 3F2(-j, j + a + b + 1, 1; b + 1, alpha + 1; c). A `stride` lets it skip rows.
    """
    order = exactly(context, alpha)
    if basis.jacobi is None:
        scale = context.gamma(order + 1)
        yield from (row * scale for row in monomial_rows(context, basis, alpha, s))
        return
    a, b = (exactly(context, parameter) for parameter in basis.jacobi)
    rising = [a + b + 1 + k for k in range(2 * s)]
    divisors = [(b + 1 + i) * (order + 1 + i) for i in range(s)]
    yield [context.one]
    norm = context.one
    for j in range(1, s):
        norm *= (b + j) / ((a + j) * j) * (rising[j - 1] if j > 1 else 1)
        if (s - 1 - j) % stride:
            continue
        row = [(-1) ** j * context.sqrt(rising[2 * j] * norm)]
        for i in range(j):
            row.append(row[-1] * ((i - j) * rising[j + i]) / divisors[i])
        yield row
