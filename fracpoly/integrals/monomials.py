"""The coefficients p_i in I^alpha P_j(c) = sum_i p_i c^(i + alpha), in high precision."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from fracpoly.arguments import Array
from fracpoly.basis import Basis, coefficients


def exactly(context: Any, value: float | Fraction) -> Any:
    """A float or a fraction as a number of the mpmath context."""
    numerator, denominator = value.as_integer_ratio()
    return context.mpf(numerator) / denominator


def monomial_rows(context: Any, basis: Basis, alpha: float | Fraction, s: int) -> Iterator[Array]:
    """p_0..p_j for j = 0..s-1, from the recurrence and the power rule."""
    order = exactly(context, alpha)
    power_rule = np.cumprod([context.rgamma(order + 1), *(i / (order + i) for i in range(1, s))])
    previous, current = np.array([], dtype=object), np.array([context.one])
    yield current * power_rule[:1]
    for a, b, d in zip(*coefficients(basis, s - 1, partial(exactly, context)), strict=True):
        following = np.append(0, current * a)
        following[:-1] -= current * b
        following[:-2] -= previous * d
        previous, current = current, following
        yield current * power_rule[: len(current)]
