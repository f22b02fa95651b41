"""Work against precision, beside pycaputo.

The error of either is the largest on a mesh of pycaputo's. pycaputo has values only there, and
interpolating them would add to its error. fracpoly's time includes giving values on that mesh.
"""

import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.fode import caputo
from pycaputo.stepping import evolve

import fracpoly
from benchmarks.measuring import Finding, in_new_process, ms, seconds
from benchmarks.problems import SCALARS, Scalar
from fracpoly.arguments import Array
from fracpoly.reports.style import COLOURS, new_figure

GOAL = 1e-8
PEER_METHODS = ["Trapezoidal", "ExplicitTrapezoidal", "PECE", "L1"]
GRADINGS = [1, 1.5, 2, 3]


class Point(NamedTuple):
    seconds: float
    error: float
    mesh: Array


def compare(out: Path) -> list[Finding]:
    figure, panels = new_figure(2, size=(9, 3.8), sharey=True)
    findings = []
    for panel, (name, problem) in zip(panels, SCALARS.items(), strict=True):
        trials = [(method, grading) for method in PEER_METHODS for grading in GRADINGS]
        method, grading = min(trials, key=lambda trial: _peer(problem, *trial, 512).error)
        theirs = [_peer(problem, method, grading, 2**k) for k in range(5, 12)]
        # Second order: aim just under the goal, so that nothing has to be extrapolated.
        while theirs[-1].error > GOAL:
            steps = 1.01 * len(theirs[-1].mesh) * (theirs[-1].error / GOAL) ** 0.5
            theirs.append(_peer(problem, method, grading, int(steps)))
        mesh = theirs[-1].mesh
        ours = [_ours(problem, 10.0**-digits, mesh) for digits in range(3, 14)]

        peer = partial(_peer, problem, method, grading, len(mesh) - 1)
        fast, plain = (partial(_solve, problem, GOAL, mesh, flag) for flag in (True, False))
        rounds = [[peer().seconds, *seconds(fast, plain, rounds=25)] for _ in range(5)]
        slow, quick, plain_time = np.median(rounds, axis=0)
        first = in_new_process("peers", "first_call", name, mesh.size)
        details = (
            f"pycaputo ({method}, grading {grading}, {len(mesh) - 1} steps): "
            f"{theirs[-1].error:.1e} in {ms(slow)}. fracpoly: {ours[5].error:.1e} in {ms(quick)}; "
            f"plain f {ms(plain_time)}; first call {ms(first)}"
        )
        findings.append(
            Finding(
                f"Error 1e-8 on {name}", f"{slow / quick:.0f} times faster", "at least 300", details
            )
        )

        for points, label, style in [
            (theirs, f"pycaputo, {method}", "s--"),
            (ours, "fracpoly", "o-"),
        ]:
            times, errors, _ = zip(*points, strict=True)
            panel.loglog(
                times, errors, style, label=label, color=COLOURS[points is theirs], markersize=4
            )
        panel.axhline(GOAL, color="0.5", linewidth=0.8, linestyle=":")
        panel.set(xlabel="time taken (s)", title=f"{name[0].upper()}{name[1:]}, α = 0.5, T = 1")
        panel.legend(loc="lower right")
    panels[0].set_ylabel("largest error")
    figure.savefig(out / "work_precision.png", dpi=150)
    return findings


def first_call(name: str, points: int) -> float:
    """With the modules loaded, and no table built yet."""
    assert fracpoly.solve
    started = time.perf_counter()
    _solve(SCALARS[name], GOAL, np.linspace(0, 1, points), True)
    return time.perf_counter() - started


def _peer(problem: Scalar, method: str, grading: float, steps: int) -> Point:
    control = make_graded_controller(0.0, 1.0, steps, r=grading)
    implicit = {"source_jac": problem.slope} if method in ("Trapezoidal", "L1") else {}
    options = implicit | ({"corrector_iterations": 2} if method == "PECE" else {})
    started = time.perf_counter()
    stepper = getattr(caputo, method)(
        ds=(CaputoDerivative(0.5),),
        control=control,
        source=problem.f,
        y0=(np.array([float(problem.y0)]),),
        **options,
    )
    events = list(evolve(stepper, dtinit=control.timesteps[0]))
    duration = time.perf_counter() - started
    t, y = np.array([(event.t, event.y[0]) for event in events]).T
    return Point(duration, abs(y - problem.exact(t)).max(), t.clip(0, 1))


def _solve(problem: Scalar, tolerance: float, mesh: Array, vectorized: bool) -> Array:
    options = {"rtol": tolerance, "atol": tolerance, "t_eval": mesh, "vectorized": vectorized}
    return fracpoly.solve(problem.f, (0, 1), problem.y0, 0.5, **options).y[0]


def _ours(problem: Scalar, tolerance: float, mesh: Array) -> Point:
    run = partial(_solve, problem, tolerance, mesh, True)
    return Point(seconds(run, rounds=15)[0], abs(run() - problem.exact(mesh)).max(), mesh)
