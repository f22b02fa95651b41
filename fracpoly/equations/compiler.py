"""A bound tree to a function of t and the state, made of nested closures."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fracpoly.arguments import Array
from fracpoly.equations.binding import Scope
from fracpoly.equations.functions import ARITHMETIC, OPERATIONS
from fracpoly.equations.parser import parse_expression
from fracpoly.equations.tree import Apply, Chain, Derivative, Name, Node, Number

Compiled = Callable[[Any, Any], Any]


def formula(text: str, parameters: Mapping[str, float]) -> Callable[[Array], Array]:
    """A function of t alone."""
    compiled = compile_node(Scope(text, parameters).bind(parse_expression(text)), {})

    def values(t: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.broadcast_to(compiled(t, None), t.shape)

    return values


def compile_node(node: Node, rows: Mapping[Derivative, int]) -> Compiled:
    """`rows` says in which row of the state each unknown and derivative is."""
    match node:
        case Number(value):
            return lambda t, y: value
        case Name():
            return lambda t, y: t
        case Derivative():
            row = rows[node]
            return lambda t, y: y[row]
        case Apply("^", (base, Number(2))):
            return _call(np.square, [compile_node(base, rows)])
        case Apply(function, operands):
            return _call(OPERATIONS[function].call, [compile_node(one, rows) for one in operands])
        case Chain(signs, operands):
            return _chain(signs, [compile_node(one, rows) for one in operands])


def _call(function: Callable[..., Any], operands: list[Compiled]) -> Compiled:
    first, last = operands[0], operands[-1]
    if len(operands) == 1:
        return lambda t, y: function(first(t, y))
    if len(operands) == 2:
        return lambda t, y: function(first(t, y), last(t, y))
    return lambda t, y: function(*[operand(t, y) for operand in operands])


def _chain(signs: str, operands: list[Compiled]) -> Compiled:
    if len(operands) == 2:
        return _call(ARITHMETIC[signs[1]], operands)
    first = operands[0]
    rest = [(ARITHMETIC[sign], one) for sign, one in zip(signs[1:], operands[1:], strict=True)]

    def run(t: Any, y: Any) -> Any:
        value = first(t, y)
        for operation, operand in rest:
            value = operation(value, operand(t, y))
        return value

    return run
