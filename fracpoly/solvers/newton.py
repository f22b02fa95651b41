"""Newton's method for the collocation equations of one step."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from fracpoly.arguments import EPS, Array
from fracpoly.solvers.collocation import Step
from fracpoly.solvers.linear import Linearisation
from fracpoly.solvers.rates import Rates

TINY = float(np.finfo(float).tiny)
ROUNDING = 4 * EPS
# The first corrections can hide a slowly converging component behind a fast one, so an observed
# rate of contraction is not believed below this.
BEST_RATE = 0.01
SETBACK_RATE = 0.7
RETREATS = 6


class Outcome(Enum):
    CONVERGED = auto()
    STALLED = auto()
    UNDEFINED = auto()


@dataclass(slots=True)
class Iterate:
    """Y and F at the nodes, the last correction of Y, and the last Y at which f was finite."""

    outcome: Outcome
    values: Array
    rates: Array
    change: Array
    valid: Array


@dataclass
class Newton:
    """Converges to atol + rtol |Y|, or gives up after `iterations` or after `setbacks`."""

    f: Rates
    linear: Linearisation
    atol: Array
    rtol: float
    iterations: int
    setbacks: int

    def solve(self, step: Step, guess: Array) -> Iterate:
        """Iterate from a guess of Y. The matrix is renewed only when convergence is slow."""
        linear = self.linear
        values = valid = guess
        f = self.f(step.times, values)
        if not math.isfinite(f.sum()):
            return Iterate(Outcome.UNDEFINED, guess, f, f, guess)
        linear.begin(step, values, f)
        rates = linear.solve(f + linear.times(step.base - values))
        added = step.integrate(rates)
        values = step.base + added
        change = values - guess
        floor = self.atol + ROUNDING * abs(step.base)
        weights = 1 / (floor + (self.rtol + ROUNDING) * abs(values))
        size = float(abs(change * weights).max())
        setbacks = 0

        for _ in range(self.iterations):
            if not math.isfinite(size):
                break
            f = self.f(step.times, values)
            residual = f - rates
            lag = None
            if not math.isfinite(f.sum()):
                if size <= 1:
                    # The solution lies on the edge of the domain of f, to within the tolerance.
                    return Iterate(Outcome.CONVERGED, values, rates, change, valid)
                retreated, f = self._retreat(step, values, valid, f)
                if not math.isfinite(f.sum()):
                    return Iterate(Outcome.UNDEFINED, values, rates, change, valid)
                lag, values = values - retreated, retreated
            valid, previous = values, size + TINY
            weights = 1 / (floor + (self.rtol + ROUNDING) * abs(values))

            is_slow = lag is not None
            if not is_slow:
                update = linear.solve(residual)
                change = step.integrate(update)
                size = float(abs(change * weights).max())
                is_slow = not size < previous / max(2, size ** (1 / linear.patience))
            if is_slow:
                linear.refresh(step, values, f)
                update = linear.solve(residual if lag is None else f - rates + linear.times(lag))
                change = step.integrate(update)
                size = float(abs((change if lag is None else change + lag) * weights).max())
            rates += update
            added += change
            rate = size / previous
            if lag is not None:
                change += lag
            if size <= 1 or size * max(rate, BEST_RATE) <= 1 - rate:
                # Correcting the Y that f saw keeps its digits where base and integral cancel.
                return Iterate(Outcome.CONVERGED, values + change, rates, change, valid)
            values = step.base + added
            setbacks += rate > SETBACK_RATE
            if setbacks > self.setbacks:
                break
        return Iterate(Outcome.STALLED, values, rates, change, valid)

    def _retreat(self, step: Step, values: Array, valid: Array, f: Array) -> tuple[Array, Array]:
        """Move the nodes at which f is undefined back towards values at which it was defined."""
        for remaining in reversed(range(RETREATS)):
            undefined = ~np.isfinite(f).all(axis=0)
            if not undefined.any():
                break
            values = np.where(undefined, (values + valid) / 2 if remaining else valid, values)
            f = self.f(step.times, values)
        return values, f
