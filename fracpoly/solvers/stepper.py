"""The expansion taken step by step: try a step, judge it, then accept it or try a shorter one."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from fracpoly.solvers.accuracy import Accuracy, Trial, Verdict
from fracpoly.solvers.clock import Clock
from fracpoly.solvers.collocation import Integrator, Step
from fracpoly.solvers.control import TARGET, Controller
from fracpoly.solvers.history import History
from fracpoly.solvers.jacobian import Jacobian
from fracpoly.solvers.linear import linearisation
from fracpoly.solvers.memory import length_of, level_of
from fracpoly.solvers.newton import TINY, Newton, Outcome
from fracpoly.solvers.obstacles import CALM_SPACINGS, Pace, find_jump, why_stuck
from fracpoly.solvers.output import Piece, last_float
from fracpoly.solvers.problem import Problem
from fracpoly.solvers.settings import Settings
from fracpoly.solvers.tables import integration_matrix, rule

# Up to this many rows, factorising the full Newton matrix beats going node by node.
LARGEST_DENSE = 400
# Newton's errors add up over the steps, whereas the truncation errors mostly cancel at their ends.
NEWTON_SHARE = 1e-3
NEWTON_ITERATIONS = 12
NEWTON_SETBACKS = 1
# A step stretches this much to reach a breakpoint instead of leaving a sliver.
STRETCH = 1.1
# Coefficients that decay more slowly than this point to noise or a jump.
ROUGH = 0.7
FAILED = Verdict(math.inf, 1.0)


class Stuck(Exception):
    """The stepper cannot go on. The message is the likely cause."""


class Stepper:
    """Yields the accepted steps from t0 to T."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        s = settings.degree
        self.f, self.orders, self.settings = problem.rates, problem.orders[:, None], settings
        self.nodes = rule(s).nodes
        self.clock = Clock(problem.t0, problem.T, settings.breakpoints)
        self.history = History(problem, s)
        self.accuracy = Accuracy(settings, rule(s), self.history, self.clock)
        self.control = Controller(s, float(problem.orders.min()), settings.tolerance)
        self.integrator = Integrator(problem.orders, partial(integration_matrix, s))
        jacobian = Jacobian(self.f, settings.atol, settings.jac, settings.jac_sparsity)
        self.linear = linearisation(jacobian, self.integrator, LARGEST_DENSE)
        atol, rtol = NEWTON_SHARE * settings.atol + TINY, NEWTON_SHARE * settings.rtol
        self.newton = Newton(self.f, self.linear, atol, rtol, NEWTON_ITERATIONS, NEWTON_SETBACKS)
        self.longest = min(settings.max_step, settings.longest_share * self.clock.span)
        self.pace = Pace(settings.max_steps)

        # The watched rows and f where the next step begins, and a y there at which f is defined.
        self.start = self.history.watched_at_start()
        self.rates = self.calm_rates = np.zeros(len(self.orders))
        self.state = problem.initial[0]
        self.steps = self.rejected = 0
        self.is_noisy = False
        self.met_rounding = False

    def __iter__(self) -> Iterator[Piece]:
        while self.clock.stops:
            yield from self._segment()

    def _segment(self) -> Iterator[Piece]:
        """The steps up to the next breakpoint, declared or found."""
        clock = self.clock
        # f just after the start, where anything that the first step hides could still be seen.
        self.rates = self.f(clock.times(np.array([clock.resolved])), self.state[:, None])[:, 0]
        h = self.control.first(clock.span, clock.resolved)
        must_cross = False
        while True:
            trial = self._try(h)
            verdict = self._judge(trial)
            failed = verdict.error > 1
            self._check_budget(failed)
            if failed and trial.h > 2 * clock.shortest_step:
                self.rejected += 1
                h = self._shorter(trial, verdict)
                continue
            lands = trial.h == clock.remaining
            if failed:
                self._check_crossable(trial)
                if not lands:
                    # f switches with y. Cross in the shortest step, then start afresh.
                    self.rejected += 1
                    if not must_cross:
                        self._stop_at_jump(trial) or clock.add_breakpoint(clock.now + trial.h)
                    h, must_cross = clock.remaining, True
                    continue
            h = self.control.after_success(trial.h, clock.offset, verdict)
            yield self._accept(trial, lands)
            if lands:
                return

    def _try(self, h: float) -> Trial:
        clock = self.clock
        remaining = clock.remaining
        h = min(max(h, clock.shortest_step), self.longest)
        level: float
        if remaining <= min(STRETCH * h, self.longest):
            h, level = remaining, level_of(remaining / clock.span)
        else:
            # The nearest step on the grid that neither passes the longest nor leaves a sliver.
            limit = min(self.longest, remaining / STRETCH)
            level = max(round(level_of(h / clock.span)), math.ceil(level_of(limit / clock.span)))
            h = clock.span * length_of(level)
        base = self.history.base(level, h)
        step = Step(clock.times(h * self.nodes), base, h**self.orders, self.integrator)
        iterate = self.newton.solve(step, self.state[:, None].repeat(len(self.nodes), axis=1))
        return Trial(level, h, step, iterate, self.history.watched(h, iterate.values, iterate.rates))

    def _judge(self, trial: Trial) -> Verdict:
        accuracy, iterate = self.accuracy, trial.iterate
        if iterate.outcome is Outcome.UNDEFINED:
            return FAILED
        accuracy.noise = None
        verdict = accuracy.judge(trial, self.start, self.rates)
        stalled = iterate.outcome is Outcome.STALLED
        if math.isinf(verdict.error) or (stalled and not accuracy.could_be_noise(iterate.change)):
            return FAILED
        is_growing = trial.h > self.clock.offset and verdict.error <= 1
        is_rough = verdict.decay > ROUGH and verdict.error > TARGET and not is_growing
        if stalled or is_rough or self.is_noisy:
            accuracy.measure_noise(trial, self.f, self.linear)
            plain, verdict = verdict, accuracy.judge(trial, self.start, self.rates)
            self.is_noisy = plain.error > TARGET and verdict.error < plain.error / 2
        if stalled and (abs(iterate.change).max(axis=1) > accuracy.scale[: len(self.state)]).any():
            return FAILED
        if trial.h < self.clock.resolved and not self.clock.offset and 0 < verdict.error <= 1:
            return verdict if self._start_is_safe(trial) else FAILED
        return verdict

    def _start_is_safe(self, trial: Trial) -> bool:
        """Whether a first step too short to be seen stays on the right branch of the solution.

        An implicit step that is long for the problem's rates damps growth and can reach the wrong
        equilibrium. Where no float is short enough, it is trusted only if nothing grows.
        """
        rates = self.linear.rates_of_change(trial.step)
        is_fast = abs(rates) > 1
        if trial.h <= 2 * self.clock.shortest_step:
            is_fast &= abs(np.angle(rates)) < self.orders.max() * np.pi / 2
        return not is_fast.any()

    def _shorter(self, trial: Trial, verdict: Verdict) -> float:
        if not self.clock.offset:
            return self.control.after_failed_start(trial.h, self.clock.resolved, verdict)
        if verdict.decay > ROUGH and self._stop_at_jump(trial):
            return self.clock.remaining
        return self.control.after_failure(trial.h, verdict)

    def _stop_at_jump(self, trial: Trial) -> bool:
        """Make a breakpoint of a jump of f in time, if the step holds one."""
        clock = self.clock
        times = np.append(max(math.nextafter(clock.now, -math.inf), clock.first), trial.step.times)
        tolerances = self.settings.atol[:, 0] + self.settings.rtol * abs(self.state) + TINY
        sides = find_jump(self.f, times, self.state, trial.step.gain[:, 0] / tolerances)
        # Either side will do. The one with fewer digits is the one that the user wrote.
        return any(map(clock.add_breakpoint, sorted(sides or (), key=lambda t: len(repr(t)))))

    def _check_crossable(self, trial: Trial) -> None:
        allowed = self.settings.atol[:, 0] + self.settings.rtol * abs(self.state)
        matters = abs(self.rates) * trial.step.gain[:, 0] > TARGET * allowed
        is_first = not self.clock.offset
        is_growing = not is_first and (matters & (abs(self.rates) > 2 * abs(self.calm_rates))).any()
        if cause := why_stuck(trial.iterate, self.f, bool(is_growing), is_first):
            raise Stuck(cause)

    def _check_budget(self, failed: bool) -> None:
        if self.steps >= self.settings.max_steps:
            raise Stuck(
                f"it has taken too many steps ({self.steps}). The solution may oscillate fast, or "
                "f may be noisy. Loosen the tolerance, shorten the span or raise max_steps."
            )
        if self.pace.is_hopeless(self.clock.now, self.clock.now - self.clock.t0, failed):
            raise Stuck(
                "it takes too many steps and gets nowhere. f probably switches back and forth with "
                "y, as sign(y) does at y = 0, or is noisy. Smooth the switch, as with tanh."
            )

    def _accept(self, trial: Trial, lands: bool) -> Piece:
        clock, iterate = self.clock, trial.iterate
        origin, offset, end = clock.origin, clock.offset, clock.end
        self.met_rounding = self.met_rounding or self.accuracy.is_limited_by_rounding(trial.h)
        self.rates = iterate.rates[:, -1]
        if trial.h > CALM_SPACINGS * clock.spacing or not offset:
            self.calm_rates = self.rates
        if lands:
            clock.land()
        else:
            clock.advance(trial.h)
            end = last_float(origin, clock.offset)
        piece = Piece(origin, offset, trial.h, end, self.start[: len(self.state)], iterate.values)
        if clock.stops:
            self.history.advance(trial.level, trial.h, trial.watched, iterate.rates)
        self.start, self.state = trial.watched[:, -1:], iterate.valid[:, -1]
        self.steps += 1
        return piece
