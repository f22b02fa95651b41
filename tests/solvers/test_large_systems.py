"""The heat equation by lines, against the exact solution of the discretised system."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import erfcx, gamma

from fracpoly import solve
from tests.support import in_tolerances, mittag_leffler


def laplacian(m):
    """The matrix, two of its eigenvectors as columns, and their rates of decay."""
    matrix = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (m, m), "csr") * (m + 1) ** 2
    angles = np.pi * np.array([1, 5]) / (m + 1)
    return (
        matrix,
        np.sin(np.outer(np.arange(1, m + 1), angles)),
        (2 * (m + 1) * np.sin(angles / 2)) ** 2,
    )


@pytest.mark.parametrize(
    ("m", "how"),
    [(2000, "matrix"), (300, "function"), (300, "pattern"), (100, "nothing"), (30, "dense")],
)
def test_heat(m, how):
    matrix, modes, rates = laplacian(m)
    options = {
        "matrix": {"jac": matrix},
        "function": {"jac": lambda t, y: matrix},
        "pattern": {"jac_sparsity": matrix},
        "dense": {"jac": matrix.toarray()},
        "nothing": {},
    }[how]
    t = np.append(0, np.logspace(-12, 0, 25))
    sol = solve(
        lambda t, y: matrix @ y,
        (0, 1),
        modes.sum(1),
        0.5,
        rtol=1e-8,
        atol=1e-8,
        t_eval=t,
        vectorized=True,
        **options,
    )
    assert in_tolerances(sol.y, modes @ erfcx(np.outer(rates, np.sqrt(t))), 1e-8) < 10
    assert how != "pattern" or sol.stats["evaluations"] < 100 * sol.stats["steps"]


@pytest.mark.parametrize(("alpha", "factor"), [(1.5, 1), (0.5, 1 + 1j)])
def test_a_wave_and_a_complex_equation(alpha, factor):
    matrix, modes, rates = laplacian(60)
    dy0 = np.zeros(60) if alpha > 1 else None
    sol = solve(
        lambda t, y: factor * (matrix @ y),
        (0, 0.5),
        modes[:, 0],
        alpha,
        dy0=dy0,
        jac_sparsity=matrix,
        vectorized=True,
    )
    z = -factor * float(rates[0]) * 0.5**alpha
    assert in_tolerances(sol.y[:, -1], modes[:, 0] * mittag_leffler(alpha, 1, z), 1e-10) < 10


def test_nonlinear_with_different_orders():
    matrix, modes, _ = laplacian(40)
    orders = np.where(np.arange(40) < 20, 0.4, 0.9)[:, None]

    def exact(t):
        return modes[:, :1] * (1 + t**orders)

    def f(t, y):
        return modes[:, :1] * gamma(orders + 1) + matrix @ (y - exact(t)) - y**3 + exact(t) ** 3

    sol = solve(
        f,
        (0, 1),
        modes[:, 0],
        orders[:, 0],
        rtol=1e-7,
        atol=1e-7,
        jac_sparsity=matrix,
        vectorized=True,
    )
    assert in_tolerances(sol.y, exact(sol.t), 1e-7) < 10
