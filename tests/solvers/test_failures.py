import pickle

import numpy as np
import pytest
from scipy.special import erfcx

from fracpoly import SolverError, solve


def failure(f, span, y0, alpha, **options):
    with pytest.raises(SolverError) as caught:
        solve(f, span, y0, alpha, vectorized=True, **options)
    return caught.value


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
@pytest.mark.parametrize(("alpha", "time"), [(0.5, 0.176), (1, 1)])
def test_blow_up(alpha, time, tolerance):
    error = failure(lambda t, y: y**2, (0, 2), 1, alpha, rtol=tolerance, atol=tolerance)
    assert "blows up" in str(error)
    assert error.t == pytest.approx(time, abs=5e-4)
    assert error.solution.t[-1] == error.t


def test_the_solution_so_far_is_accurate():
    t = np.linspace(0, 1, 11)
    error = failure(lambda t, y: np.where(t < 0.55, -y, np.nan), (0, 1), 1, 0.5, t_eval=t)
    assert "NaN" in str(error)
    assert error.t == pytest.approx(0.55)
    assert error.solution.y[0] == pytest.approx(erfcx(np.sqrt(t[:6])), abs=1e-9)
    with pytest.raises(ValueError, match="must lie in"):
        error.solution(0.6)
    assert pickle.loads(pickle.dumps(error)).t == error.t


@pytest.mark.parametrize(
    ("f", "span", "alpha", "time"),
    [
        (lambda t, y: np.nan * y, (0, 1), 0.5, 0),
        (lambda t, y: 1e6 * y, (0, 1), 0.1, 0),
        (lambda t, y: 1e6 * y, (0, 1), 0.01, 0),
        (lambda t, y: y**3, (0, 1), 0.02, 0),
        (lambda t, y: 1 / t + 0 * y, (0, 1), 1, 0),
        (lambda t, y: 1 / (t - 1) + 0 * y, (0, 1), 1, 1),
        (lambda t, y: 1 / (t - 1) + 0 * y, (0, 2), 0.5, 1),
        (lambda t, y: 1 / (t - 1) + 0 * y, (1, 2), 0.5, 1),
    ],
)
def test_no_number_comes_out_where_there_is_no_solution(f, span, alpha, time):
    assert failure(f, span, 1, alpha).t == pytest.approx(time, abs=1e-12)


def test_a_sliding_switch_stops_early():
    error = failure(lambda t, y: -np.sign(y), (0, 5), 1, 1)
    assert "switch" in str(error)
    assert error.t == pytest.approx(1, abs=1e-3)
    assert error.solution.stats["steps"] < 5000


def test_a_wrong_jacobian_cannot_freeze_the_solution():
    assert "Jacobian" in str(failure(lambda t, y: -y, (0, 1), 1, 0.5, jac=-1e20))


def test_too_many_steps():
    error = failure(lambda t, y: -y, (0, 1e4), 1, 2, dy0=0, max_steps=20)
    assert "max_steps" in str(error)
    assert error.solution.stats["steps"] == 20


@pytest.mark.parametrize("kind", [ValueError, ZeroDivisionError, FloatingPointError, StopIteration])
def test_an_exception_from_f_arrives_unchanged(kind):
    raised = kind("mine")

    def f(t, y):
        if t > 0.5:
            raise raised
        return -y

    with pytest.raises(kind) as caught:
        solve(f, (0, 1), 1, 0.5)
    assert caught.value is raised


def test_the_estimate_exposes_chaos():
    def lorenz(t, y):
        return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]

    sol = solve(lorenz, (0, 60), [1, 1, 1], 1, rtol=1e-6, atol=1e-6, vectorized=True)
    assert sol.estimate_error() > 1
    assert sol.estimate_error([0.5, 1]).max() < 1e-4
