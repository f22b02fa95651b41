"""How far a step is from the tolerance, and how much of that is only rounding."""

import math
from dataclasses import dataclass

import numpy as np

from fracpoly.arguments import EPS, Array
from fracpoly.solvers.clock import Clock
from fracpoly.solvers.collocation import Step
from fracpoly.solvers.history import History
from fracpoly.solvers.linear import Linearisation
from fracpoly.solvers.newton import TINY, Iterate
from fracpoly.solvers.rates import Rates
from fracpoly.solvers.settings import Settings
from fracpoly.solvers.tables import Rule

# Coefficients below this many roundings of the values say nothing.
ROUNDING = 2 * EPS
# No step is asked for an error below this multiple of the noise.
NOISE_MARGIN = 8
# Noise above this share of the solution is no rounding: it is a switch or a pole in f.
LOUDEST_NOISE = 1e-6
# Even where errors fade before anyone can see them, a step follows the solution this closely.
LOOSEST = 1e-4
# Gives a first step from y = 0 with atol = 0 something to aim at.
SMALLEST_AT_START = 1e-100


@dataclass(slots=True)
class Verdict:
    """`error` is in tolerances. `decay` is the ratio of successive coefficients: near 1 if f is
    rough on the step, and 0 if the coefficients are lost in rounding from the middle on."""

    error: float
    decay: float


@dataclass(slots=True)
class Trial:
    """A step of length h and level `level`, with its solution and its watched rows."""

    level: float
    h: float
    step: Step
    iterate: Iterate
    watched: Array


class Accuracy:
    """Judges the polynomial through y at the start and the nodes, which is also the dense output.

    Its last Chebyshev coefficients measure the error. They come from y and not from f, so
    stiffness does not inflate them.
    """

    def __init__(self, settings: Settings, rule: Rule, history: History, clock: Clock) -> None:
        self.rtol, self.atol = settings.rtol, settings.atol[:, 0]
        self.rule, self.history, self.clock = rule, history, clock
        self.s = s = len(rule.nodes)
        self.middle = s // 2
        self.analysis = rule.to_chebyshev[:, [self.middle - 2, self.middle - 1, s - 2, s - 1]]
        self.m = m = len(self.atol)
        # For each component, the watched row that f drives directly.
        self.driven: slice | Array = slice(None)
        if history.levels:
            self.driven = np.arange(m)
            self.driven[history.higher] = m + np.arange(len(history.higher))
        self.fading = np.maximum(1 - history.whole - history.betas, 0)
        self.noise: Array | None = None

    def judge(self, trial: Trial, start: Array, start_rates: Array) -> Verdict:
        """`start` holds the watched rows, as a column, and `start_rates` f where the step begins."""
        watched = trial.watched
        low, high = watched.min(axis=1), watched.max(axis=1)
        self.largest = largest = np.maximum(high, -low)
        smallest = np.maximum(np.maximum(low, -high), 0)
        noise = ROUNDING * largest + TINY
        if self.noise is not None:
            noise += self.noise
        self.floor = NOISE_MARGIN * noise
        self.allowed = self._allowed(trial.h, smallest, largest, start)
        self.scale = scale = np.maximum(self.allowed, self.floor)

        sizes = (abs((watched - start).dot(self.analysis)).T - noise) / scale
        *inner, last_but_one, last = sizes.max(axis=1).tolist()
        middle, tail = max(inner), max(last_but_one, last, 0.0)
        if not math.isfinite(last):
            return Verdict(math.inf, 1.0)
        decay = 1.0 if tail > 0 else 0.0
        if middle > tail:
            decay = (max(tail, EPS) / max(middle, EPS)) ** (1 / (self.s - self.middle))
        # The coefficients that are cut off, summed as a geometric series.
        error = tail / max(1 - decay, 1 / self.s)

        # A jump in f before the first node shows only against f at the start of the step.
        mismatch = abs(trial.iterate.rates.dot(self.rule.to_start) - start_rates)
        effect = mismatch * (trial.h * self.rule.nodes[0]) ** self.history.betas
        hidden = float(np.fmax.reduce((effect - self.floor[self.driven]) / scale[self.driven]))
        if hidden > error:
            return Verdict(hidden, 1.0 if hidden > self.s * error else decay)
        return Verdict(error, decay)

    def _allowed(self, h: float, smallest: Array, largest: Array, start: Array) -> Array:
        m, clock, history = self.m, self.clock, self.history
        allowed = self.atol + self.rtol * smallest[:m]
        if clock.offset + h < clock.resolved:
            # The kernel forgets: of an error made on this step, a share (h / t)^(1 - alpha) is left.
            relief = (clock.resolved / h) ** self.fading
            if clock.offset:
                allowed = np.minimum(allowed * relief, allowed + LOOSEST * largest[:m])
            else:
                size = np.minimum(smallest[:m], abs(start[:m, 0]))
                allowed = (self.atol + self.rtol * size + SMALLEST_AT_START) * relief
        if not history.levels:
            return allowed
        # An error in v goes on growing in y for the rest of the span.
        rows = history.higher
        beta = history.betas[rows]
        growth = h ** (1 - beta) * clock.span ** (history.whole[rows] + beta - 1)
        return np.append(allowed, allowed[rows] / growth + self.rtol * largest[m:])

    def measure_noise(self, trial: Trial, f: Rates, linear: Linearisation) -> None:
        """Find how much the watched rows move when y and t are disturbed by a rounding."""
        step, values, history = trial.step, trial.iterate.valid, self.history
        signs = np.random.default_rng(0).choice([-1.0, 1.0], values.shape)
        summed = abs(trial.iterate.values - step.base).max(axis=1, keepdims=True)
        sizes = abs(values).max(axis=1, keepdims=True) + summed
        sizes += abs(history.anchor) * (history.whole == 0)[:, None]
        nudge = EPS * sizes * signs
        plain = f(step.times, values)
        by_state = np.fmax(abs(f(step.times, values + nudge) - plain), 0) * signs
        later = np.minimum(step.times + self.clock.spacing, self.clock.last)
        # The median ignores a jump that a single node happens to cross.
        by_time = np.median(np.fmax(abs(f(later, values) - plain), 0), axis=1)[:, None] * signs

        def response(disturbance: Array, shift: Array | float) -> Array:
            rates = linear.solve(disturbance)
            moved = shift + step.integrate(rates)
            if history.levels:
                moved = np.vstack([moved, history.top_integral(trial.h, rates)])
            return np.fmax(abs(moved).max(axis=1), 0)

        loudest = LOUDEST_NOISE * float(abs(trial.watched).max())
        self.noise = np.minimum(response(by_state, nudge), loudest)
        self.noise += np.minimum(response(by_time, 0), loudest / self.lasting(trial.h))

    def lasting(self, h: float) -> Array:
        """For each watched row, the share of an error made so far that outlives the span."""
        exponents = np.append(self.fading, np.zeros(len(self.history.higher)))
        return ((self.clock.offset + h) / self.clock.span) ** exponents

    def could_be_noise(self, change: Array) -> bool:
        """Whether corrections that Newton could not shrink are small enough to look into."""
        bound = np.maximum(self.scale[: self.m], LOUDEST_NOISE * self.largest.max())
        return bool((abs(change).max(axis=1) <= bound).all())

    def is_limited_by_rounding(self, h: float) -> bool:
        """Whether rounding, on the step last judged, was larger than the tolerance."""
        if self.noise is None and self.rtol >= NOISE_MARGIN * ROUNDING:
            return False
        largest = self.largest[: self.m]
        rounding = NOISE_MARGIN * ROUNDING * largest
        if self.noise is not None:
            rounding += (self.noise * self.lasting(h))[: self.m]
        return bool((rounding > self.atol + self.rtol * largest).any())
