"""The length of the next step."""

import math

from fracpoly.arguments import EPS
from fracpoly.solvers.accuracy import ROUGH, Verdict, log_ellipse

# The error aimed at, in tolerances. At high degree a low aim costs little and spares rejections.
TARGET = 0.03
LARGEST_GROWTH = 30
LARGEST_CUT = 0.2
NEWTON_CUT = 0.4
# Growth when the last coefficients are lost in rounding and so give no measure.
BLIND_GROWTH = 1.6
# A step longer than this share of the time since the breakpoint is limited by the singularity there.
SELF_SIMILAR = 0.5
FIRST_SHARE = 2.0**-10


class Controller:
    """Proposes steps for a method of degree s, given the smallest order and the tolerance."""

    def __init__(self, s: int, order: float, tolerance: float) -> None:
        self.s, self.order, self.tolerance = s, order, tolerance
        self.ideal: float | None = None
        self.failures = 0

    def first(self, span: float, resolved: float) -> float:
        """The start of a segment, where y moves as t^order and no polynomial follows it."""
        self.ideal, self.failures = None, 0
        share = FIRST_SHARE
        if self.order % 1:
            share = min(share, min(self.tolerance, 1) ** (1 / self.order))
        return max(span * share, resolved / 2)

    def after_opening(self, h: float) -> float:
        """The step to follow an opening step, which leaves y at its full size."""
        self.failures = 0
        return h * _ratio_for(-math.log(max(self.tolerance, EPS)) / self.s)

    def after_failed_opening(self, h: float, resolved: float, power: float, verdict: Verdict) -> float:
        """The error of an opening step goes as u^s if it is smooth, and else about as h^(2 order)."""
        if math.isinf(verdict.error):
            return self.after_failed_start(h, resolved, verdict)
        exponent = power * self.s / 2 if verdict.decay < ROUGH else 2 * self.order
        return max(h * min((TARGET / verdict.error) ** (1 / exponent), 0.5), resolved / 2)

    def after_success(self, h: float, offset: float, verdict: Verdict) -> float:
        """The step to follow one of length h that began `offset` after the breakpoint."""
        if verdict.error > 0:
            gain = (TARGET / verdict.error) ** (1 / self.s)
        else:
            gain = BLIND_GROWTH if verdict.decay else LARGEST_GROWTH
        previous, self.ideal = self.ideal, h * gain
        recovering, self.failures = self.failures > 0, 0
        if not offset:
            return h * LARGEST_GROWTH
        if h > SELF_SIMILAR * offset and not recovering:
            return (offset + h) * _ratio_for(log_ellipse(h, offset) - math.log(gain))
        if previous is not None and self.ideal < previous and verdict.error > 0:
            # The solution is getting harder, and will probably go on doing so.
            gain *= max(self.ideal / previous, 0.5)
        return h * min(gain, 1 if recovering else LARGEST_GROWTH)

    def after_failure(self, h: float, verdict: Verdict) -> float:
        self.failures += 1
        if math.isinf(verdict.error):
            return h * NEWTON_CUT
        # Where f is rough, the method has lost its high order.
        power = self.s if verdict.decay < ROUGH else 2
        return h * min(max((TARGET / verdict.error) ** (1 / power), LARGEST_CUT), 0.75)

    def after_failed_start(self, h: float, resolved: float, verdict: Verdict) -> float:
        """The error of a first step goes as h^order, and as h once nobody can see the step."""
        self.failures += 1
        if math.isinf(verdict.error):
            return h * 8.0**-self.failures
        shrink = TARGET / verdict.error
        if h < resolved:
            return h * shrink
        return max(h * shrink ** (1 / self.order), min(h, resolved) / 2)


def _ratio_for(log_rho: float) -> float:
    """h / offset for which `log_ellipse` has this value."""
    return min(math.sinh(max(log_rho, 1e-3) / 2) ** -2, LARGEST_GROWTH)
