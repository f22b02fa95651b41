"""The benchmark problems, as a user would write them in NumPy."""

from collections.abc import Callable
from math import gamma
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfcx

from fracpoly.arguments import Array

FORCING = 40320 / gamma(8.5), 3 * gamma(5.25) / gamma(4.75), 9 / 4 * gamma(1.5)


class Scalar(NamedTuple):
    """D^0.5 y = f(t, y) on [0, 1]."""

    f: Callable[[Any, Array], Array]
    slope: Callable[[Any, Array], Array]
    y0: float
    exact: Callable[[Array], Array]


def garrappa(t: Any, y: Array) -> Array:
    a, b, c = FORCING
    return -(abs(y) ** 1.5) + a * t**7.5 - b * t**3.75 + (1.5 * t**0.25 - t**4) ** 3 + c


def brusselator(t: Any, state: Array) -> Array:
    x, y = state
    return np.array([1 - 4 * x + x**2 * y, 3 * x - x**2 * y])


SCALARS = {
    "relaxation": Scalar(
        lambda t, y: -y, lambda t, y: -np.ones_like(y), 1, lambda t: erfcx(t**0.5)
    ),
    "the paper's problem": Scalar(
        garrappa,
        lambda t, y: -1.5 * np.sign(y) * abs(y) ** 0.5,
        0,
        lambda t: t**8 - 3 * t**4.25 + 9 / 4 * t**0.5,
    ),
}
