"""The times at which an expression jumps or has a kink, where its form gives them away."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fracpoly.equations.functions import OPERATIONS
from fracpoly.equations.tree import COMPARISONS, Apply, Chain, Name, Node, Number

_SWITCHES = ("step", "abs", "sign", "min", "max", "where", *COMPARISONS)
# For one switch. Nested abs can double them at every level; the stepper finds any that are left.
MOST_TIMES = 1000


class Line(NamedTuple):
    slope: float
    intercept: float

    def at(self, t: float) -> float:
        return self.slope * t + self.intercept

    def minus(self, other: "Line") -> "Line":
        return Line(self.slope - other.slope, self.intercept - other.intercept)

    def times(self, factor: float) -> "Line":
        return Line(self.slope * factor, self.intercept * factor)


def switching_times(nodes: Iterable[Node], t0: float, T: float) -> list[float]:
    """Where in (t0, T) the argument of a switch changes sign, if it is piecewise linear in t.

    A first pass finds the plain switches, such as step(t - 1). Each further pass looks between the
    times known so far, where nested ones such as abs(t - 5) < 0.1 have become plain.
    """
    found: set[float] = set()
    for node in nodes:
        for term in _terms_with_switches(node):
            found |= _times_of(term, t0, T)
    return sorted(found)


def _terms_with_switches(node: Node) -> Iterable[Node]:
    """The outermost switches. Taking them one by one keeps a long train of pulses cheap."""
    if isinstance(node, Apply) and node.function in _SWITCHES:
        yield node
    elif isinstance(node, Apply | Chain):
        for operand in node.operands:
            yield from _terms_with_switches(operand)


def _times_of(node: Node, t0: float, T: float) -> set[float]:
    found: set[float] = set()
    waiting = [(t0, T)]
    while waiting and len(found) < MOST_TIMES:
        start, end = waiting.pop()
        tests: list[Line] = []
        with np.errstate(all="ignore"):
            _line(node, start + (end - start) / 2, tests)
        zeros = (-test.intercept / test.slope for test in tests if test.slope)
        inside = sorted({zero + 0.0 for zero in zeros if start < zero < end})
        if inside:
            found.update(inside)
            waiting += pairwise([start, *inside, end])
    return found


def _line(node: Node, t: float, tests: list[Line]) -> Line | None:
    """The line that the node follows around t, if any. Adds to `tests` the lines it switches on."""
    if isinstance(node, Number | Name):
        return Line(0.0, node.value) if isinstance(node, Number) else Line(1.0, 0.0)
    if not isinstance(node, Apply | Chain):
        return None
    operands = [_line(operand, t, tests) for operand in node.operands]
    lines = [line for line in operands if line is not None]
    if isinstance(node, Chain):
        return _combine(node.signs, lines) if lines == operands else None
    name, first = node.function, operands[0]
    if name in ("min", "max", *COMPARISONS) and lines:
        leader = (min if name == "min" else max)(lines, key=lambda line: line.at(t))
        tests += [leader.minus(line) for line in lines]
    elif name in _SWITCHES and first:
        tests.append(first)
    if name == "where":
        return operands[1 if first.at(t) else 2] if first else None
    if lines != operands:
        return None
    if name in ("min", "max"):
        return leader
    if name in ("-", "abs"):
        return lines[0].times(-1 if name == "-" or lines[0].at(t) < 0 else 1)
    if name in _SWITCHES or not any(line.slope for line in lines):
        return Line(0.0, float(OPERATIONS[name].call(*(np.float64(line.at(t)) for line in lines))))
    return None


def _combine(signs: str, lines: list[Line]) -> Line | None:
    total = lines[0]
    for sign, line in zip(signs[1:], lines[1:], strict=True):
        if sign in "+-":
            total = total.minus(line if sign == "-" else line.times(-1))
        elif sign == "*" and not (total.slope and line.slope):
            total = line.times(total.intercept) if line.slope else total.times(line.intercept)
        elif sign == "/" and line.intercept and not line.slope:
            total = Line(total.slope / line.intercept, total.intercept / line.intercept)
        else:
            return None
    return total
