"""Tokens to a tree. Nothing here runs the text: it only builds nodes.

comparison = sum {("<" | "<=" | ">" | ">=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | atom ["^" signed]
atom       = number | derivative | name ["(" arguments ")"] | bracket | "|" sum "|" | "√" signed
derivative = ["D" "^" order] name {"'"} ["(" "t" ")"]
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from fracpoly.equations.functions import FUNCTIONS
from fracpoly.equations.tokens import ExpressionError, Token, tokenize
from fracpoly.equations.tree import COMPARISONS, Apply, Chain, Derivative, Name, Node, Number

# Of brackets, signs and powers. Python's own stack allows little more.
DEEPEST = 64
CLOSERS = {"(": ")", "{": "}", "[": "]"}
DELAY = "An unknown can only be taken at t: delays and values at other times are not supported."


@dataclass(frozen=True)
class Equation:
    text: str
    left: Node
    right: Node


@lru_cache(maxsize=1024)
def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.comparison()
    parser.expect("end")
    return node


@lru_cache(maxsize=1024)
def parse_equation(text: str) -> Equation:
    parser = _Parser(text)
    left = parser.sum()
    parser.expect("=")
    right = parser.sum()
    parser.expect("end")
    return Equation(text, left, right)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, tokenize(text)
        self.position = self.depth = 0
        self.closing = _match_brackets(self.tokens)

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self, *kinds: str) -> Token | None:
        token = self.peek()
        if token.kind not in kinds:
            return None
        self.position += 1
        return token

    def expect(self, kind: str) -> Token:
        if token := self.take(kind):
            return token
        raise self.error(self._why_unexpected(kind))

    def error(self, cause: str, token: Token | None = None) -> ExpressionError:
        return ExpressionError(cause, self.text, (token or self.peek()).column)

    def comparison(self) -> Node:
        sides, signs = [self.sum()], []
        while sign := self.take(*COMPARISONS):
            signs.append(sign.kind)
            sides.append(self.sum())
        if len(signs) > 2:
            raise self.error("Compare at most three values in a row, as in 1 < t < 2.")
        tests = tuple(Apply(sign, pair) for sign, pair in zip(signs, pairwise(sides), strict=True))
        return Chain("**", tests) if len(tests) == 2 else (tests or sides)[0]

    def sum(self) -> Node:
        return self._chain("+-", self._product)

    def _product(self) -> Node:
        return self._chain("*/", self._signed)

    def _chain(self, kinds: str, operand: Callable[[], Node]) -> Node:
        signs, operands = [kinds[0]], [operand()]
        while sign := self.take(*kinds):
            signs.append(sign.kind)
            operands.append(operand())
        return Chain("".join(signs), tuple(operands)) if len(operands) > 1 else operands[0]

    def _signed(self) -> Node:
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.error(f"This is nested more than {DEEPEST} deep. Simplify it.")
        if sign := self.take("+", "-"):
            node = self._signed()
            node = Apply("-", (node,)) if sign.kind == "-" else node
        elif root := self.take("√"):
            node = Apply("sqrt", (self._signed(),), root.column)
        else:
            is_bare_derivative = self._at_derivative()
            node = self._derivative() if is_bare_derivative else self._atom()
            if self.take("^"):
                if is_bare_derivative:
                    raise self.error("A power of a derivative needs brackets, as in (D^0.5 y)^2.")
                node = Apply("^", (node, self._signed()))
        self.depth -= 1
        return node

    def _atom(self) -> Node:
        if token := self.take("number"):
            if math.isinf(float(token.text)):
                raise self.error("This number is too large for a float.", token)
            return Number(float(token.text))
        if token := self.take(*CLOSERS):
            node = self.comparison()
            self.expect(CLOSERS[token.kind])
            return node
        if token := self.take("|"):
            node = self.sum()
            self.expect("|")
            return Apply("abs", (node,), token.column)
        if self.peek().kind != "name":
            raise self.error("A number, a name or a bracket is missing here.")
        if self.peek(1).kind == "'":
            return self._unknown(None)
        token = self.expect("name")
        if opener := self.take("(", "{"):
            return Apply(
                token.text, self._arguments(token.text, CLOSERS[opener.kind]), token.column
            )
        return Name(token.text, token.column)

    def _arguments(self, function: str, closer: str) -> tuple[Node, ...]:
        arguments, suspect = [self.comparison()], None
        while self.peek().kind == ",":
            suspect = self.peek() if self._at_decimal_comma() else suspect
            self.position += 1
            arguments.append(self.comparison())
        # Other functions count their arguments, so there a decimal comma cannot pass unseen.
        if suspect and len(arguments) > 2 and function in ("min", "max"):
            raise self.error("Write a decimal point here, or a space after the comma.", suspect)
        self.expect(closer)
        return tuple(arguments)

    def _at_derivative(self) -> bool:
        """Whether D^order is followed by an unknown. Otherwise D is a name like any other."""
        if self.peek().text not in ("D", "D_t") or self.peek(1).kind != "^":
            return False
        ahead = 3 if self.peek(2).kind == "-" else 2
        ahead = self.closing.get(self.position + ahead, self.position + ahead) - self.position
        return self.peek(ahead + 1).kind in ("name", "(")

    def _derivative(self) -> Node:
        self.position += 2
        if self.peek().kind == "-":
            raise self.error("An order cannot be negative: integrals are not supported.")
        name = self.take("name")
        order = Name(name.text, name.column) if name else self._atom()
        if self.peek().text == "_t" and self.peek(1).kind in ("name", "("):
            self.position += 1
        opener = self.take("(")
        if self._at_derivative():
            raise self.error(
                "Caputo derivatives do not compose. Give the inner one its own unknown."
            )
        node = self._unknown(order)
        if opener and not self.take(")"):
            raise self.error("D^order applies to an unknown alone, as in D^0.5 y.")
        return node

    def _unknown(self, order: Node | None) -> Derivative:
        name = self.take("name")
        if name is None:
            raise self.error("D^order applies to an unknown alone, as in D^0.5 y.")
        primes = 0
        while self.take("'"):
            primes += 1
        if self.take("(") and not (
            self.peek().text == "t" and self.take("name") and self.take(")")
        ):
            raise self.error(DELAY, name)
        if order is None:
            order = Number(float(primes))
        elif primes:
            order = Chain("++", (order, Number(float(primes))))
        return Derivative(name.text, order, name.column)

    def _at_decimal_comma(self) -> bool:
        before, comma, after = self.peek(-1), self.peek(), self.peek(1)
        is_tight = before.column + len(before.text) == comma.column == after.column - 1
        return (
            is_tight and before.text.isdigit() and after.kind == "number" and "." not in after.text
        )

    def _why_unexpected(self, wanted: str) -> str:
        before, token = self.peek(-1), self.peek()
        if token.kind == "," and self._at_decimal_comma():
            number = f"{before.text}.{self.peek(1).text}"
            return f"Write a decimal point, as in {number}, and no thousands separator."
        if token.kind == "," and wanted == "end":
            return (
                "Unexpected ','. A list needs brackets, as in [1, 2], and each name its own entry."
            )
        if token.kind in ("name", "number", "√", *CLOSERS):
            if before.text in FUNCTIONS and before.text != "gamma":
                return f"A function needs brackets, as in {before.text}({token.text})."
            if before.text == "D":
                return "A derivative needs its order, as in D^0.5 y or y'."
            if token.text in ("and", "or"):
                return "Join conditions as 1 < t < 2, or nest one where(...) in another."
            if self.peek(-2).kind == "/" and self.peek(-5).text == "D":
                return "Put an order that is a formula in brackets, as in D^(1/2) y."
            return f"An operator is missing. For a product, write {before.text}*{token.text}."
        if token.kind == "=":
            return "Unexpected '='. An equation has exactly one; compare with < <= > >=."
        if wanted == "=" and token.kind == "end":
            return "An equation needs '=', as in D^0.5 y = -y."
        if token.kind in COMPARISONS:
            return "Put a comparison in brackets, or use where(t < 1, a, b)."
        if token.kind == "end":
            return f"A closing '{wanted}' is missing."
        return f"Unexpected '{token.text}'. Remove it, or check the brackets."


def _match_brackets(tokens: list[Token]) -> dict[int, int]:
    """For the position of each opening bracket, that of its closing one."""
    closing, waiting = {}, []
    for position, token in enumerate(tokens):
        if token.kind in CLOSERS:
            waiting.append(position)
        elif token.kind in CLOSERS.values() and waiting:
            closing[waiting.pop()] = position
    return closing
