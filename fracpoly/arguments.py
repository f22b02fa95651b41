"""Checks on the arguments of public functions. Each returns the value in its working form."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracpoly.errors import InputError, quote, suggest

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)
# Of a derivative. Each whole order costs a level of integration; no model comes near this.
LARGEST_ORDER = 20


def finite_array(value: Any, name: str, *, allow_complex: bool = False) -> Array:
    """A new array of finite floats, or of complex numbers where those are allowed and given."""
    kind = "numbers" if allow_complex else "real numbers"
    try:
        array = np.asarray(value)
        if array.dtype.kind not in ("iufOc" if allow_complex else "iufO"):
            raise TypeError
        array = array.astype(complex if array.dtype.kind == "c" else float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must consist of {kind}, not {quote(value)}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {quote(value)}.")
    return array


def positive_number(value: Any, name: str) -> float:
    array = finite_array(value, name)
    if array.ndim or array <= 0:
        raise InputError(f"{name} must be a number greater than 0, not {quote(value)}.")
    return float(array)


def positive_integer(value: Any, name: str) -> int:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (number >= 1 and number.is_integer()):
        raise InputError(f"{name} must be a whole number of at least 1, not {quote(value)}.")
    return int(number)


def points_within(value: Any, name: str, low: float, high: float) -> Array:
    points = finite_array(value, name)
    outside = points[(points < low) | (points > high)]
    if outside.size:
        raise InputError(
            f"{name} must lie in [{low:.16g}, {high:.16g}], but {outside[0]:.17g} is outside."
        )
    return points


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    word = str(value).strip().lower()
    if word not in choices:
        raise InputError(f"Unknown {name} {quote(value)}. {suggest(word, choices)}")
    return word
