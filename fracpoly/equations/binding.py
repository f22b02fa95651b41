"""Gives each name its meaning and works out every constant part of an expression."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fracpoly.equations.functions import ARITHMETIC, CONSTANTS, FUNCTIONS, OPERATIONS
from fracpoly.equations.parser import DELAY, parse_expression
from fracpoly.equations.tokens import ExpressionError
from fracpoly.equations.tree import Apply, Chain, Derivative, Name, Node, Number, walk
from fracpoly.errors import InputError, nearest, quote

TIME, ZERO, ONE = Name("t"), Number(0.0), Number(1.0)


def constant(text: str, parameters: Mapping[str, float] | None = None) -> float:
    """The finite value of a constant expression."""
    node = Scope(text, parameters or {}, has_time=False).bind(parse_expression(text))
    assert isinstance(node, Number)
    return node.value


@dataclass(frozen=True)
class Scope:
    """The names that `text` may use. The user's own win over constants."""

    text: str
    parameters: Mapping[str, float]
    unknowns: Collection[str] = ()
    has_time: bool = True

    def bind(self, node: Node) -> Node:
        bound = self._bind(node)
        if any(isinstance(part, Number) and not math.isfinite(part.value) for part in walk(bound)):
            raise InputError(
                f"{quote(self.text)} is not finite. Look for an overflow, a division by zero, or "
                "a root or logarithm of a negative number."
            )
        return bound

    def _bind(self, node: Node) -> Node:
        match node:
            case Name():
                return self._name(node)
            case Derivative():
                return self._derivative(node)
            case Apply(function, operands) if not function.isidentifier():
                return apply(function, *map(self._bind, operands))
            case Apply():
                return self._call(node)
            case Chain(signs, operands):
                return chain(zip(signs, map(self._bind, operands), strict=True))
        return node

    def _name(self, node: Name) -> Node:
        name = node.name
        if name in self.unknowns:
            return Derivative(name, ZERO)
        if name in self.parameters or name in CONSTANTS:
            return Number(self.parameters[name] if name in self.parameters else CONSTANTS[name])
        if name == "t" and self.has_time:
            return TIME
        known = [*self.unknowns, *self.parameters, *CONSTANTS] + ["t"] * self.has_time
        if name == "t":
            cause = "This must be a constant, so it cannot depend on t."
        elif name.lower() in ("nan", "inf", "infinity"):
            cause = "This must be a finite number."
        elif name in FUNCTIONS:
            cause = f"'{name}' has no value. Call it, as {name}(x), or define it under parameters."
        else:
            cause = f"Unknown name '{name}'. {nearest(name, known)}Define it under parameters"
            cause += f" (or --set {name}=1), or "
            cause += "give it an equation." if self.unknowns else "write a number."
        raise ExpressionError(cause, self.text, node.column)

    def _derivative(self, node: Derivative) -> Node:
        order = self._bind(node.order)
        if node.name not in self.unknowns:
            cause = "Only an equation may hold a derivative."
        elif not isinstance(order, Number):
            cause = "An order must be a constant: variable orders are not supported."
        elif not 0 <= order.value < math.inf:
            cause = f"The order must be a finite number greater than 0, not {order.value:g}."
        else:
            return Derivative(node.name, order)
        raise ExpressionError(cause, self.text, node.column)

    def _call(self, node: Apply) -> Node:
        name, operands = node.function, [self._bind(operand) for operand in node.operands]
        is_constant = [isinstance(operand, Number) for operand in operands]
        if name in self.unknowns and name not in FUNCTIONS:
            if operands == [TIME]:
                return Derivative(name, ZERO)
            cause = f"{DELAY} For a product, write {name}*(...)."
        elif name in self.unknowns and not all(is_constant):
            cause = f"{name}(...) could be the unknown or the function. Rename the unknown."
        elif name in self.parameters and name not in FUNCTIONS:
            cause = f"'{name}' is not a function. For a product, write {name}*(...)."
        elif name not in FUNCTIONS:
            cause = f"Unknown function '{name}'. {nearest(name, FUNCTIONS)}"
            cause += f"For a product, write {name}*(...)."
        elif len(operands) != (FUNCTIONS[name].arity or max(len(operands), 2)):
            wanted = FUNCTIONS[name].arity or "at least 2"
            cause = (
                f"{name} takes {wanted} argument(s), not {len(operands)}. Decimals need a point."
            )
        elif name == "mittag_leffler" and not _are_mittag_leffler_parameters(*operands[:2]):
            cause = (
                "mittag_leffler(alpha, beta, z) needs constants 0 < alpha <= 20, -1 <= beta <= 5."
            )
        else:
            return apply(name, *operands)
        raise ExpressionError(cause, self.text, node.column)


def _are_mittag_leffler_parameters(alpha: Node, beta: Node) -> bool:
    """Whether they lie where the library is accurate. For other beta it loses up to all digits."""
    if not (isinstance(alpha, Number) and isinstance(beta, Number)):
        return False
    return 0 < alpha.value <= 20 and -1 <= beta.value <= 5


def apply(function: str, *operands: Node) -> Node:
    """The node for a function or an operator, simplified where constants allow."""
    first = operands[0]
    if function == "where" and isinstance(first, Number) and not math.isnan(first.value):
        return operands[1] if first.value else operands[2]
    if function == "-" and isinstance(first, Apply) and first.function == "-":
        return first.operands[0]
    if function == "^" and operands[1] == ONE:
        return first
    values = [np.float64(operand.value) for operand in operands if isinstance(operand, Number)]
    if len(values) < len(operands):
        return Apply(function, operands)
    with np.errstate(all="ignore"):
        return Number(float(OPERATIONS[function].call(*values)))


def chain(signed_operands: Iterable[tuple[str, Node]]) -> Node:
    """The node for a sum or a product, with leading constants joined and idle ones dropped.

    The order of operations is kept, so that the result rounds as the written formula does.
    """
    pairs = list(signed_operands)
    start, idle = ("+", ZERO) if pairs[0][0] in "+-" else ("*", ONE)
    value, count = np.float64(idle.value), 0
    with np.errstate(all="ignore"):
        while count < len(pairs) and isinstance(operand := pairs[count][1], Number):
            value = ARITHMETIC[pairs[count][0]](value, operand.value)
            count += 1
    if count == len(pairs):
        return Number(float(value))
    pairs = [pair for pair in [(start, Number(float(value))), *pairs[count:]] if pair[1] != idle]
    if ("*", ZERO) in pairs and ("/", ZERO) not in pairs:
        return ZERO
    if pairs[0][0] == "-":
        pairs[0] = "+", apply("-", pairs[0][1])
    elif pairs[0][0] == "/":
        pairs.insert(0, ("*", ONE))
    signs, operands = zip(*pairs, strict=True)
    return Chain("".join(signs), operands) if len(pairs) > 1 else operands[0]
