"""What the solvers return and raise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fracpoly.arguments import EPS, Array, points_within
from fracpoly.errors import InputError


class Stats(dict[str, int]):
    """The counts `steps`, `rejected` and `evaluations` of f, as keys and as attributes."""

    def __getattr__(self, name: str) -> int:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class Interpolant(NamedTuple):
    """A solution between `start` and `end`, and times that show every part of it."""

    start: float
    end: float
    values: Callable[[Array], Array]
    samples: Callable[[], Array]


class Solution:
    """The result of `solve` or `solve_expansion`.

    `t` has shape (n,) and `y` has shape (m, n). `stats` counts the accepted `steps`, the
    `rejected` ones and the `evaluations` of f, one for each time. Call the solution to evaluate it.
    """

    def __init__(
        self,
        t: Array,
        y: Array,
        stats: Stats,
        interpolant: Interpolant | None,
        solve_again: Callable[[Array], Array],
    ) -> None:
        self.t, self.y, self.stats = t, y, stats
        self._interpolant, self._solve_again = interpolant, solve_again

    def __call__(self, t: ArrayLike) -> Array:
        """y at any times in the span, of shape (m,) + t.shape."""
        if self._interpolant is None:
            raise InputError(
                "This solution was computed with dense_output=False, so it has only the values "
                "in `y`. Pass the times as t_eval, or solve with dense_output=True."
            )
        start, end, values, _ = self._interpolant
        times = points_within(t, "t", start, end)
        return values(times.ravel()).reshape(len(self.y), *times.shape)

    def estimate_error(self, t: ArrayLike | None = None) -> float | Array:
        """The largest absolute error over all components, estimated by a second solve.

        With times `t`, the estimate for each component and time, of shape (m,) + t.shape. The
        second solve has a tighter tolerance, another degree and another mesh. Beyond a time that
        it cannot pass, the estimate is infinite.
        """
        if t is None:
            times, values = self.t, self.y
            if self._interpolant is not None:
                times = np.union1d(times, self._interpolant.samples())
                values = self(times)
            return float(self._distance(times, values).max(initial=0))
        times = np.asarray(t, dtype=float)
        if self._interpolant is None and np.isin(times, self.t).all():
            values = self.y[:, np.searchsorted(self.t, times)]
        else:
            values = self(times)
        return self._distance(times.ravel(), values.reshape(len(values), -1)).reshape(values.shape)

    def _distance(self, times: Array, values: Array) -> Array:
        distinct, position = np.unique(times, return_inverse=True)
        second = np.full((len(values), len(distinct)), np.inf, dtype=values.dtype)
        reached = self._solve_again(distinct)
        second[:, : reached.shape[1]] = reached
        return abs(values - second[:, position]) + EPS * abs(values)

    def __repr__(self) -> str:
        return f"<Solution of {len(self.y)} component(s) at {len(self.t)} times, {self.stats}>"


class SolverError(RuntimeError):
    """The solver could not go past the time `t`. `solution` holds what it found up to there."""

    def __init__(self, message: str, t: float, solution: Solution | None = None) -> None:
        super().__init__(message)
        self.t, self.solution = t, solution

    def __reduce__(self) -> tuple[type, tuple[str, float]]:
        # The solution refers to f, which may not pickle; the error must still leave a worker.
        return type(self), (str(self), self.t)
