"""What stands in the way when steps keep failing: a jump to step up to, or a reason to stop."""

import math

import numpy as np

from fracpoly.arguments import Array
from fracpoly.solvers.newton import Iterate, Outcome
from fracpoly.solvers.rates import Rates

# Halving an interval halves the change of a smooth f, and leaves that of a jump.
JUMP_SHARE = 0.3
BISECTIONS = 120
# f near a collapse of the steps is compared with f when they were this many float spacings long.
CALM_SPACINGS = 2**24
# No model has values this large unless it is about to overflow.
HUGE = 1e100
WINDOW = 2000


def find_jump(f: Rates, times: Array, y: Array, weights: Array) -> tuple[float, float] | None:
    """Adjacent floats among `times` between which f jumps at the fixed state y, if there are any."""
    state = y[:, None]
    values = f(times, state.repeat(len(times), axis=1))
    changes = np.nan_to_num(abs(np.diff(values)) * weights[:, None], posinf=0)
    row, k = np.unravel_index(changes.argmax(), changes.shape)
    if not changes[row, k]:
        return None
    (left, right), (f_left, f_right) = times[k : k + 2].tolist(), values[row, k : k + 2]
    height = abs(f_right - f_left)
    for _ in range(BISECTIONS):
        if not abs(f_right - f_left) > JUMP_SHARE * height:
            return None
        middle = 0.0 if left < 0 < right else left + (right - left) / 2
        if middle in (left, right):
            return left, right
        f_middle = f(np.array([middle]), state)[row, 0]
        if abs(f_middle - f_left) > abs(f_right - f_middle):
            right, f_right = middle, f_middle
        else:
            left, f_left = middle, f_middle
    return (left, right) if 0 in (left, right) else None


def why_stuck(iterate: Iterate, f: Rates, is_growing: bool, is_first: bool) -> str | None:
    """Why the shortest step failed, or None if f merely switches there and can be crossed."""
    size = float(abs(iterate.valid).max())
    if size > HUGE:
        return f"the solution grows beyond the range of floats (it has reached {size:.1e})."
    if is_growing:
        return (
            f"the solution probably blows up, or f is singular there (|y| has reached {size:.3g}). "
            "Check the equation, or end the span before this time."
        )
    if iterate.outcome is Outcome.UNDEFINED:
        if f.turned_complex:
            return "f turned complex. Give a complex y0 if that is meant, or check the domain of f."
        return (
            "f returned NaN or inf however short the step. Check its domain: a root or a "
            "logarithm of a negative value, or a division by zero."
        )
    if not np.isfinite(iterate.values).all():
        return "Newton's method broke down however short the step. Check f and its Jacobian."
    if is_first:
        return (
            "no first step is short enough. The solution may blow up at once, or f may be too "
            "singular there to integrate. Check the equation and the initial values."
        )
    return None


class Pace:
    """Notices steps that keep failing and get nowhere, long before they run out."""

    def __init__(self, max_steps: int) -> None:
        self.max_steps = max_steps
        self.attempts = self.failures = 0
        self.start = -math.inf

    def is_hopeless(self, now: float, elapsed: float, failed: bool) -> bool:
        """Whether, at the recent pace, doubling the elapsed time would take over `max_steps`."""
        self.attempts += 1
        self.failures += failed
        if self.attempts < WINDOW:
            return False
        is_slow = (now - self.start) * self.max_steps <= elapsed * WINDOW
        hopeless = is_slow and 4 * self.failures > WINDOW
        self.attempts, self.failures, self.start = 0, 0, now
        return hopeless
