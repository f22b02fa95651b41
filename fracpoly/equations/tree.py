"""The nodes of an expression, and their printed form."""

from collections.abc import Iterator
from dataclasses import dataclass, field

COMPARISONS = ("<", "<=", ">", ">=")


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """As parsed, any name. Once names are bound, the only one left is t."""

    name: str
    column: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Derivative:
    """Of an unknown. Once names are bound the order is a `Number`, and 0 stands for the unknown."""

    name: str
    order: "Node"
    column: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Apply:
    """A function by name, or one of "^", "-" (negation) and the comparisons."""

    function: str
    operands: tuple["Node", ...]
    column: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Chain:
    """A sum or a product, from left to right. The first sign is + or *.

    Long sums stay flat, so that the depth of a tree is only that of its brackets.
    """

    signs: str
    operands: tuple["Node", ...]


Node = Number | Name | Derivative | Apply | Chain


def walk(node: Node) -> Iterator[Node]:
    """Every node of the tree, each after those below it."""
    if isinstance(node, Apply | Chain):
        for operand in node.operands:
            yield from walk(operand)
    yield node


def show(node: Node) -> str:
    """Text that parses to the same value."""
    match node:
        case Number(value):
            return repr(value).removesuffix(".0")
        case Name(name):
            return name
        case Derivative(name, Number(order)) if order in (0, 1, 2, 3):
            return name + "'" * int(order)
        case Derivative(name, order):
            return f"D^{_bracketed(order)} {name}"
        case Apply("-", (operand,)):
            return f"-{_bracketed(operand)}"
        case Apply(sign, (left, right)) if not sign.isidentifier():
            return f"{_bracketed(left)}{sign}{_bracketed(right)}"
        case Apply(function, operands):
            return f"{function}({', '.join(map(show, operands))})"
        case Chain(signs, operands):
            terms = (
                f" {sign} {_bracketed(term)}" for sign, term in zip(signs, operands, strict=True)
            )
            return "".join(terms)[3:]


def _bracketed(node: Node) -> str:
    is_call = isinstance(node, Apply) and node.function.isidentifier()
    is_plain = isinstance(node, Name) or (isinstance(node, Number) and show(node)[0] != "-")
    return show(node) if is_plain or is_call else f"({show(node)})"
