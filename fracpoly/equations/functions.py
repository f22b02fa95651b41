"""The functions, operators and constants that expressions may use. All work on arrays."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pymittagleffler
from scipy import special

CONSTANTS = {"pi": math.pi, "e": math.e}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
}
# Terms of the Mittag-Leffler series. For |z| <= 1/2 the last of them is below rounding.
SERIES_TERMS = 60


class Function(NamedTuple):
    """`arity` is None for two or more arguments."""

    call: Callable[..., Any]
    arity: int | None = 1


def mittag_leffler(alpha: float, beta: float, z: Any) -> Any:
    """E_(alpha, beta)(z) = sum_k z^k / Gamma(alpha k + beta), for alpha > 0 and real z."""
    z = np.asarray(z, dtype=float)
    values = np.full(z.shape, np.nan)
    # Near 0 the library's closed forms cancel, or give 0/0.
    is_small = abs(z) <= 0.5
    series = special.rgamma(alpha * np.arange(SERIES_TERMS) + beta)
    values[is_small] = np.polynomial.polynomial.polyval(z[is_small], series)
    is_large = np.isfinite(z) & ~is_small
    if is_large.any():
        # The library's closed form for alpha = 3 is wrong for z < 0. Its general method is right.
        alpha = math.nextafter(alpha, 0) if alpha == 3 else alpha
        values[is_large] = pymittagleffler.mittag_leffler(z[is_large], alpha, beta).real
    return values[()]


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(condition == 0, if_false, np.where(np.isnan(condition), np.nan, if_true))[()]


_ELEMENTARY = ["sqrt", "cbrt", "exp", "expm1", "log", "log2", "log10", "log1p", "abs", "sign"]
_TRIGONOMETRIC = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]

FUNCTIONS = {
    **{name: Function(getattr(np, name)) for name in _ELEMENTARY + _TRIGONOMETRIC},
    **{
        prefix + name: Function(getattr(np, "arc" + name))
        for name in _TRIGONOMETRIC
        for prefix in ("a", "arc")
    },
    **{name: Function(getattr(special, name)) for name in ["gamma", "erf", "erfc", "erfcx"]},
    "ln": Function(np.log),
    "Gamma": Function(special.gamma),
    "min": Function(lambda *values: reduce(np.minimum, values), None),
    "max": Function(lambda *values: reduce(np.maximum, values), None),
    "step": Function(lambda x: np.heaviside(x, 1.0)),
    "where": Function(_where, 3),
    "mittag_leffler": Function(mittag_leffler, 3),
}

# Comparisons give 1 or 0, and pass NaN on instead of quietly choosing a branch.
OPERATORS = {
    "-": Function(operator.neg),
    "^": Function(np.power, 2),
    "<": Function(lambda a, b: np.heaviside(b - a, 0.0), 2),
    "<=": Function(lambda a, b: np.heaviside(b - a, 1.0), 2),
    ">": Function(lambda a, b: np.heaviside(a - b, 0.0), 2),
    ">=": Function(lambda a, b: np.heaviside(a - b, 1.0), 2),
}
OPERATIONS = FUNCTIONS | OPERATORS
