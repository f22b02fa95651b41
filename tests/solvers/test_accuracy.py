"""The promise of `solve`: within 10 tolerances at every time, and an honest estimate."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfcx, gamma

from fracpoly import solve
from tests.support import EPS, everywhere, garrappa, in_tolerances, mittag_leffler, relaxation


def solve_to(tolerance, f, span, y0, alpha, **options):
    options.setdefault("dy0", [[0] * (math.ceil(order) - 1) for order in np.atleast_1d(alpha)])
    options.setdefault("atol", tolerance)
    return solve(f, span, y0, alpha, rtol=tolerance, vectorized=True, **options)


@pytest.mark.parametrize("alpha", [0.1, 0.3, 0.5, 1.3])
def test_the_papers_problem(alpha):
    f, exact = garrappa(alpha)
    sol, t = solve_to(1e-13, f, (0, 1), 0, alpha), everywhere(0, 1)
    assert abs(sol(t) - exact(t)).max() < 1e-13
    assert abs(sol.y - exact(sol.t)).max() < 1e-13


@pytest.mark.parametrize("seed", range(30))
def test_random_relaxation_and_its_estimate(seed):
    rng = np.random.default_rng(seed)
    alpha = [10 ** rng.uniform(-2, 0), rng.uniform(0.1, 1), rng.uniform(1, 3)][seed % 3]
    T, tolerance = 10 ** rng.uniform(-3, 5), 10 ** rng.uniform(-13, -3)
    reach = (
        10 ** rng.uniform(-1, 6) if alpha <= 1 else rng.uniform(1, 30 if alpha < 2 else 5) ** alpha
    )
    rate = reach / T**alpha
    sol = solve_to(tolerance, lambda t, y: -rate * y, (0, T), 1, alpha)
    t = T * np.append(np.logspace(-20, 0, 11), rng.random(5))
    exact = relaxation(alpha, rate, t)
    assert in_tolerances(sol(t), exact, tolerance) < 10
    error = abs(sol(t) - exact).max()
    assert error / 10 - 10 * EPS < sol.estimate_error() < 10 * tolerance * (1 + abs(sol.y).max())


@pytest.mark.parametrize(
    "alpha",
    [
        0.01,
        1 - 1e-10,
        math.nextafter(1, 0),
        1,
        math.nextafter(1, 2),
        1 + 1e-6,
        2 - 1e-9,
        2,
        2 + 1e-9,
        3,
    ],
)
def test_whole_orders_and_their_neighbours(alpha):
    sol, t = solve_to(1e-13, lambda t, y: -0.4 * y, (0, 6), 1, alpha), everywhere(0, 6, 8)
    assert in_tolerances(sol(t), relaxation(alpha, 0.4, t), 1e-13) < 10


def test_decay_to_far_below_the_start_with_an_order_next_to_one():
    alpha, t = 1 - 1e-10, np.array([1.0, 7.0, 59.0])
    sol = solve_to(1e-12, lambda t, y: -3.4 * y, (0, 59), 300, alpha)
    assert in_tolerances(sol(t), 300 * relaxation(alpha, 3.4, t), 1e-12) < 10


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8, 1e-13])
@pytest.mark.parametrize(
    ("rate", "t0", "T"),
    [(1e6, 0, 1), (1, 0, 1e12), (1e15, 0, 1e-30), (1, 1e6, 1e6 + 3), (50, -2, 1)],
)
def test_any_scale_and_start(rate, t0, T, tolerance):
    sol, t = solve_to(tolerance, lambda t, y: -rate * y, (t0, T), 1, 0.5), everywhere(t0, T)
    assert in_tolerances(sol(t), erfcx(rate * np.sqrt(t - t0)), tolerance) < 10
    assert in_tolerances(sol.y, erfcx(rate * np.sqrt(sol.t - t0)), tolerance) < 10
    assert (sol.t[0], sol.t[-1]) == (t0, T)
    assert (np.diff(sol.t) > 0).all()


def test_a_purely_relative_tolerance():
    sol, t = solve_to(1e-10, lambda t, y: -y, (0, 100), 1, 1, atol=0), everywhere(0, 100)
    assert in_tolerances(sol(t), np.exp(-t), 1e-10, 0) < 10


@pytest.mark.parametrize("alpha", [0.6, 1 + 1e-6, 1.5, 2])
def test_stiff_problems_take_few_steps_at_any_order(alpha):
    def f(t, y):
        return gamma(4) / gamma(4 - alpha) * t ** (3 - alpha) - 1e8 * (y**3 - (1 + t**3) ** 3)

    sol, t = solve_to(1e-10, f, (0, 2), 1, alpha), everywhere(0, 2)
    assert in_tolerances(sol(t), 1 + t**3, 1e-10) < 10
    assert sol.stats["steps"] < 60


def test_agrees_with_radau_on_robertsons_problem():
    def f(t, y):
        slow, fast = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return [slow, -slow - fast, fast]

    t = np.logspace(-4, 5, 10)
    peer = solve_ivp(f, (0, 1e5), [1, 0, 0], "Radau", t_eval=t, rtol=1e-11, atol=1e-14)
    sol = solve(f, (0, 1e5), [1, 0, 0], 1, rtol=1e-10, atol=1e-13, t_eval=t)
    assert in_tolerances(sol.y, peer.y, 1e-10, 1e-13) < 10


def test_an_order_for_each_component():
    orders = np.array([0.05, 0.7, 1, 1.6, 2.4])[:, None]

    def exact(t):
        return 1 + t**orders + t * (orders > 1)

    def f(t, y):
        return gamma(orders + 1) - (y**3 - exact(t) ** 3) / 9 + np.roll(y - exact(t), 1, 0) / 4

    sol = solve_to(1e-12, f, (0, 2), np.ones(5), orders[:, 0], dy0=[None, None, None, 1, [1, 0]])
    t = everywhere(0, 2)
    assert in_tolerances(sol(t), exact(t), 1e-12) < 10


@pytest.mark.parametrize("jac", [None, [[2j - 1]]])
def test_a_complex_f_makes_a_real_start_complex(jac):
    sol = solve_to(1e-12, lambda t, y: (2j - 1) * y, (0, 3), 1, 0.7, jac=jac)
    assert abs(sol(3)[0] - mittag_leffler(0.7, 1, (2j - 1) * 3**0.7)) < 1e-11


def test_a_complex_f_need_not_be_holomorphic():
    sol = solve_to(1e-11, lambda t, y: 1j * abs(y) ** 2 * y, (0, 20), 1 + 0j, 1)
    assert in_tolerances(sol.y, np.exp(1j * sol.t), 1e-11) < 10


@pytest.mark.parametrize(
    ("f", "y0", "alpha", "exact"),
    [
        (lambda t, y: t + 2 * t**1.5 / gamma(2.5) - np.sqrt(y), 0, 0.5, lambda t: t**2),
        (lambda t, y: -np.sqrt(y), 1, 1, lambda t: np.maximum(1 - t / 2, 0) ** 2),
        (lambda t, y: t**-0.3 + 0 * y, 0, 0.5, lambda t: gamma(0.7) / gamma(1.2) * t**0.2),
    ],
)
def test_f_undefined_just_off_the_solution(f, y0, alpha, exact):
    sol, t = solve_to(1e-10, f, (0, 3), y0, alpha), everywhere(0, 3)
    assert in_tolerances(sol(t), exact(t), 1e-10) < 10


def test_a_start_too_fast_to_see_stays_in_its_basin():
    sol = solve_to(1e-8, lambda t, y: -1e6 * np.sin(y), (0, 1), 1.5, 0.1)
    # Late on, y is small and the equation is linear.
    assert sol(1)[0] == pytest.approx(1.5e-6 / gamma(0.9), abs=1e-7)


@pytest.mark.parametrize("alpha", [0.1, 0.5, 0.999, 1, 1.5])
@pytest.mark.parametrize("is_on", [np.less, np.less_equal])
@pytest.mark.parametrize("breakpoints", [(), [1, 7]])
def test_a_jump_declared_or_not(alpha, is_on, breakpoints):
    sol = solve_to(
        1e-12, lambda t, y: is_on(t, 1) + 0 * y, (0, 2), 0, alpha, breakpoints=breakpoints
    )
    t = np.concatenate([everywhere(0, 1), everywhere(1, 2)])
    exact = (t**alpha - np.maximum(t - 1, 0) ** alpha) / gamma(alpha + 1)
    assert in_tolerances(sol(t), exact, 1e-12) < 10


@pytest.mark.parametrize("seed", range(20))
def test_a_random_undeclared_kink(seed):
    rng = np.random.default_rng(seed)
    alpha, at, power = (
        rng.choice([1, rng.uniform(0.1, 2)]),
        rng.uniform(0.01, 1.9),
        rng.choice([0.5, 1, 2]),
    )
    tolerance = 10 ** rng.uniform(-12, -3)
    sol = solve_to(tolerance, lambda t, y: np.maximum(t - at, 0) ** power + 0 * y, (0, 2), 0, alpha)
    t = np.append(np.linspace(0, 2, 300), at + np.logspace(-8, -1, 100))
    exact = np.maximum(t - at, 0) ** (power + alpha) * gamma(power + 1) / gamma(power + alpha + 1)
    assert in_tolerances(sol(t), exact, tolerance) < 10


@pytest.mark.parametrize("alpha", [0.5, 1, 1.5])
def test_a_switch_in_the_state(alpha):
    sol = solve_to(1e-11, lambda t, y: 1.0 + (y > 0.5), (0, 2), 0, alpha)
    crossing = (0.5 * gamma(alpha + 1)) ** (1 / alpha)
    assert (
        in_tolerances(sol(2), (2**alpha + (2 - crossing) ** alpha) / gamma(alpha + 1), 1e-11) < 10
    )


def test_a_tolerance_below_rounding_warns_and_gets_the_best():
    with pytest.warns(UserWarning, match="rounding"):
        sol = solve_to(1e-20, lambda t, y: -y, (0, 10), 1, 0.5)
    assert abs(sol.y - erfcx(np.sqrt(sol.t))).max() < 20 * EPS


def test_coarse_floats_in_time_warn():
    with pytest.warns(UserWarning, match="rounding"):
        sol = solve_to(1e-12, lambda t, y: np.cos(t) + 0 * y, (1e9, 1e9 + 10), 0, 1)
    assert abs(sol.y - np.sin(sol.t) + np.sin(1e9)).max() < 10 * np.spacing(1e9)


@pytest.mark.parametrize("alpha", [0.05, 1, 1.5])
def test_cancellation_inside_a_stiff_f_near_zero(alpha):
    def f(t, y):
        return 24 / gamma(5 - alpha) * t ** (4 - alpha) - 1e6 * (np.exp(y) - np.exp(t**4))

    sol = solve_to(1e-12, f, (0, 1), 0, alpha)
    assert in_tolerances(sol.y, sol.t**4, 1e-12) < 10
    assert sol.estimate_error() < 1e-11


@pytest.mark.parametrize("alpha", [0.1, 0.5, 1, 1.5])
def test_breakpoints_that_nearly_coincide(alpha):
    close = [5e-324, 1e-200, 0.3, math.nextafter(0.3, 1), math.nextafter(1, 0)]
    sol = solve_to(1e-12, lambda t, y: -y, (0, 1), 1, alpha, breakpoints=close)
    t = np.array([1e-20, 0.3, 0.31, 1])
    assert in_tolerances(sol(t), relaxation(alpha, 1, t), 1e-12) < 10
