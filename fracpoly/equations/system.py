"""Typed equations reduced to a system D^orders y = f(t, y) with one order a component."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fracpoly.arguments import EPS, LARGEST_ORDER, Array
from fracpoly.equations.binding import ZERO, Scope, apply, chain
from fracpoly.equations.compiler import compile_node
from fracpoly.equations.linearity import Parts, split
from fracpoly.equations.parser import Equation
from fracpoly.equations.tree import Apply, Chain, Derivative, Node, Number, show, walk
from fracpoly.errors import InputError

# Orders closer than this differ only by the rounding of their formulas, as 0.1 + 0.2 and 0.3 do.
SAME_ORDER = 8 * EPS


class EquationError(InputError):
    """A fault in the equation with this index."""

    def __init__(self, message: str, index: int) -> None:
        super().__init__(message)
        self.index = index


@dataclass(frozen=True)
class Component:
    """D^level of an unknown, and the order of the derivative that leads on from it."""

    unknown: str
    level: float
    order: float

    @property
    def initial_names(self) -> list[str]:
        """The initial values that it takes. At a level that is not whole, it starts from 0."""
        if self.level % 1:
            return []
        return [self.unknown + "'" * (int(self.level) + j) for j in range(math.ceil(self.order))]


@dataclass(frozen=True)
class System:
    """`f` is vectorised. The first components are the user's unknowns, in their order."""

    unknowns: list[str]
    highest_orders: dict[str, float]
    components: list[Component]
    f: Callable[[Array, Array], Array]
    residuals: list[Node]

    def start(self, initial: Mapping[str, float]) -> tuple[list[float], list[list[float]]]:
        """y0 and dy0, from initial values by name."""
        values = [[initial[name] for name in one.initial_names] or [0.0] for one in self.components]
        return [row[0] for row in values], [row[1:] for row in values]


def unknowns_of(equations: Sequence[Equation]) -> list[str]:
    """The names under a derivative: first the leading one of each equation, then any others."""
    names = [
        [
            part.name
            for side in (one.left, one.right)
            for part in walk(side)
            if isinstance(part, Derivative)
        ]
        for one in equations
    ]
    return list(
        dict.fromkeys([*(row[0] for row in names if row), *(n for row in names for n in row)])
    )


def reduce_to_system(equations: Sequence[Equation], parameters: Mapping[str, float]) -> System:
    """Each unknown becomes a chain of components, one for each of its derivatives in use."""
    unknowns = unknowns_of(equations)
    orders = {name: [0.0] for name in unknowns}
    residuals = []
    for index, equation in enumerate(equations):
        with blamed_on(index):
            if not (own := unknowns_of([equation])):
                raise InputError(
                    "This equation has no derivative. Write one as D^0.5 y or y' (not dy/dt), and "
                    "substitute an algebraic relation into the other equations."
                )
            if clash := next((name for name in own if name == "t" or name in parameters), None):
                role = "the time" if clash == "t" else "a parameter"
                raise InputError(f"'{clash}' is both an unknown and {role}. Rename the unknown.")
            scope = Scope(equation.text, parameters, orders.keys())
            sides = [("+", scope.bind(equation.left)), ("-", scope.bind(equation.right))]
            residuals.append(_merge_orders(chain(sides), orders))
    if len(equations) != len(unknowns):
        raise EquationError(
            f"There are {len(equations)} equation(s) for {len(unknowns)} unknown(s) "
            f"({', '.join(unknowns)}). Each unknown needs exactly one equation.",
            len(equations) - 1,
        )

    levels = {name: _levels(name, orders[name], equations) for name in unknowns}
    links = [(name, *pair) for name in unknowns for pair in pairwise(levels[name])]
    links.sort(key=lambda link: link[1] > 0)
    rows = {Derivative(name, Number(low)): row for row, (name, low, _) in enumerate(links)}
    highest = [Derivative(name, Number(levels[name][-1])) for name in unknowns]
    targets = [Derivative(name, Number(high)) for name, _, high in links]
    return System(
        unknowns,
        {name: levels[name][-1] for name in unknowns},
        [Component(name, low, high - low) for name, low, high in links],
        _right_hand_side(_split_all(residuals, highest), highest, targets, rows),
        residuals,
    )


@contextmanager
def blamed_on(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise EquationError(str(error), index) from None


def _merge_orders(node: Node, orders: dict[str, list[float]]) -> Node:
    """Snap each order to a whole number or an earlier order that it equals, and record it."""
    match node:
        case Derivative(name, Number(order)):
            if order > LARGEST_ORDER:
                raise InputError(f"An order may be at most {LARGEST_ORDER}, not {order:g}.")
            twins = (
                one
                for one in [float(round(order)), *orders[name]]
                if abs(one - order) <= SAME_ORDER * order
            )
            order = next(twins, order)
            if order not in orders[name]:
                orders[name].append(order)
            return Derivative(name, Number(order))
        case Apply(function, operands):
            return Apply(function, tuple(_merge_orders(one, orders) for one in operands))
        case Chain(signs, operands):
            return Chain(signs, tuple(_merge_orders(one, orders) for one in operands))
    return node


def _levels(name: str, orders: list[float], equations: Sequence[Equation]) -> list[float]:
    """The orders in use, with whole ones put in so that every initial value has a component.

    Above the last of the lower derivatives none are needed: the solvers take any order directly.
    """
    *lower, top = sorted(orders)
    if not lower:
        index = next(k for k, equation in enumerate(equations) if name in unknowns_of([equation]))
        cause = f"No derivative of {name} is left: its order must be greater than 0"
        raise EquationError(f"{cause}, and its coefficient must not be 0.", index)
    return sorted({*lower, top, *(float(j) for j in range(math.ceil(lower[-1]) + 1) if j < top)})


def _split_all(residuals: list[Node], highest: list[Derivative]) -> list[Parts]:
    all_parts, tops = [], set(highest)
    for index, residual in enumerate(residuals):
        with blamed_on(index):
            parts = {key: part for key, part in split(residual, tops).items() if part != ZERO}
            if not parts.keys() & tops:
                raise InputError(
                    "This equation has none of the highest derivatives "
                    f"({', '.join(map(show, highest))}), or their terms cancel. It is then a "
                    "constraint: substitute it into the other equations."
                )
            all_parts.append(parts)
    # Coefficients that vary count as random numbers: singular for those means singular for all.
    rng = np.random.default_rng(0)
    entries = [[parts.get(top, ZERO) for top in highest] for parts in all_parts]
    matrix = np.array(
        [[e.value if isinstance(e, Number) else 1 + rng.random() for e in row] for row in entries]
    )
    matrix /= abs(matrix).max(axis=1, keepdims=True)
    columns = abs(matrix).max(axis=0)
    if not columns.all() or np.linalg.matrix_rank(matrix / columns) < len(highest):
        raise EquationError(
            f"The equations cannot be solved for their highest derivatives "
            f"({', '.join(map(show, highest))}). Each unknown needs an independent equation.",
            len(residuals) - 1,
        )
    return all_parts


def _right_hand_side(
    all_parts: list[Parts],
    highest: list[Derivative],
    targets: list[Derivative],
    rows: Mapping[Derivative, int],
) -> Callable[[Array, Array], Array]:
    """f, whose row k is the derivative `targets[k]`: a later component or a highest derivative."""
    copied = [(k, compile_node(target, rows)) for k, target in enumerate(targets) if target in rows]
    rests = [apply("-", parts.get(None, ZERO)) for parts in all_parts]
    owned = [[key for key in parts if key is not None] for parts in all_parts]
    is_coupled = any(len(keys) > 1 for keys in owned)
    direct = copied + [
        (targets.index(keys[0]), compile_node(chain([("*", rest), ("/", parts[keys[0]])]), rows))
        for keys, rest, parts in zip(owned, rests, all_parts, strict=True)
        if not is_coupled
    ]

    def explicit(t: Array, y: Array) -> Array:
        values = np.empty(y.shape)
        for k, row in direct:
            values[k] = row(t, y)
        return values

    if not is_coupled:
        return explicit
    table = [
        [compile_node(node, rows) for node in [*(parts.get(top, ZERO) for top in highest), rest]]
        for parts, rest in zip(all_parts, rests, strict=True)
    ]
    solved = [targets.index(top) for top in highest]

    def coupled(t: Array, y: Array) -> Array:
        values = explicit(t, y)
        entries = [[np.broadcast_to(entry(t, y), t.shape) for entry in row] for row in table]
        augmented = np.moveaxis(np.array(entries), -1, 0)
        try:
            values[solved] = np.linalg.solve(augmented[..., :-1], augmented[..., -1:])[..., 0].T
        except np.linalg.LinAlgError:
            values[solved] = np.nan
        return values

    return coupled
