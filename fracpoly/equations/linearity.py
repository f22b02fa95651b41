"""Splits an equation into its highest derivatives, their coefficients, and the rest."""

from collections.abc import Collection

from fracpoly.equations.binding import ONE, ZERO, apply, chain
from fracpoly.equations.tree import Apply, Chain, Derivative, Node, show, walk
from fracpoly.errors import InputError, quote

# The coefficient of each highest derivative. The key None holds the rest.
Parts = dict[Derivative | None, Node]


def split(node: Node, highest: Collection[Derivative]) -> Parts:
    """The parts of a bound tree that is linear in the highest derivatives."""
    held = [part for part in walk(node) if isinstance(part, Derivative) and part in highest]
    if not held:
        return {None: node}
    match node:
        case Derivative():
            return {node: ONE}
        case Apply("-", (operand,)):
            return {key: apply("-", part) for key, part in split(operand, highest).items()}
        case Apply("where", (test, *branches)) if set(split(test, highest)) == {None}:
            a, b = (split(branch, highest) for branch in branches)
            return {key: apply("where", test, a.get(key, ZERO), b.get(key, ZERO)) for key in a | b}
        case Chain(signs, operands) if signs[0] == "+":
            terms: dict[Derivative | None, list[tuple[str, Node]]] = {}
            for sign, operand in zip(signs, operands, strict=True):
                for key, part in split(operand, highest).items():
                    terms.setdefault(key, []).append((sign, part))
            return {key: chain(pairs) for key, pairs in terms.items()}
        case Chain(signs, operands):
            factors = [split(operand, highest) for operand in operands]
            k, *others = (k for k, parts in enumerate(factors) if set(parts) != {None})
            if not others and signs[k] == "*":
                return {
                    key: chain(zip(signs, (*operands[:k], part, *operands[k + 1 :]), strict=True))
                    for key, part in factors[k].items()
                }
    raise InputError(
        f"The equation must be linear in its highest derivative, {show(held[0])}, but "
        f"{quote(show(node))} is not. Solve the equation for {show(held[0])} first."
    )
