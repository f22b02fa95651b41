"""Answers that owe nothing to the code under test, and ways to run the program."""

import csv
import math
import sys
from pathlib import Path

import mpmath
import numpy as np

ROOT = Path(__file__).parent.parent
PROGRAM = [sys.executable, "-m", "fracpoly"]
EPS = np.finfo(float).eps
RELAXATION = "equations: D^0.5 y = -y\ninitial: {y: 1}\n"


def mittag_leffler(alpha, beta, z):
    """By its series, with enough digits to absorb the cancellation."""
    reach = abs(z) ** (1 / alpha)
    with mpmath.workdps(30 + int(reach / 2)):
        order, total, k = mpmath.mpf(alpha), 0, 0
        while True:
            term = mpmath.mpmathify(z) ** k * mpmath.rgamma(order * k + beta)
            total, k = total + term, k + 1
            if alpha * (k - 2) > reach + 2 and abs(term) < 1e-25:
                return complex(total) if isinstance(z, complex) else float(total)


def relaxation(alpha, rate, times):
    """E_alpha(-rate t^alpha). Where the series is too long, from the Laplace transform."""

    def at(t):
        x = rate * t**alpha
        if x < (0.5 if alpha < 0.2 else 40**alpha):
            return mittag_leffler(alpha, 1, -x)
        assert alpha <= 1, "Talbot's contour would miss the poles"
        with mpmath.workdps(25):
            return float(
                mpmath.invertlaplace(lambda p: p ** (alpha - mpmath.mpf(1)) / (p**alpha + x), 1)
            )

    return np.array([at(float(t)) for t in times])


def garrappa(alpha):
    """The paper's problem as it writes it, undefined for y < 0, and its solution."""
    g = math.gamma

    def f(t, y):
        forcing = 40320 / g(9 - alpha) * t ** (8 - alpha) + 9 / 4 * g(alpha + 1)
        forcing -= 3 * g(5 + alpha / 2) / g(5 - alpha / 2) * t ** (4 - alpha / 2)
        return forcing + (1.5 * t ** (alpha / 2) - t**4) ** 3 - y**1.5

    return f, lambda t: t**8 - 3 * t ** (4 + alpha / 2) + 9 / 4 * t**alpha


def everywhere(t0, T, count=300):
    """Times from 1e-20 of the span onward, spaced both evenly and geometrically."""
    shares = np.append(np.logspace(-20, 0, count), np.linspace(0, 1, count))
    return np.unique((t0 + (T - t0) * shares).clip(t0, T))


def in_tolerances(values, exact, rtol, atol=None):
    return np.max(abs(values - exact) / ((rtol if atol is None else atol) + rtol * abs(exact)))


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def without_timings(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]
