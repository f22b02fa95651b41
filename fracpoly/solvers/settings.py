"""What the caller asks of the stepper."""

import math
from dataclasses import dataclass
from typing import Any

from fracpoly.arguments import Array

MAX_STEPS = 100_000
# No step is longer than this share of the span, so that a quiet start cannot hide what follows.
LONGEST_SHARE = 1 / 4


@dataclass(frozen=True)
class Settings:
    """`atol` is a column with an entry for each real component."""

    rtol: float
    atol: Array
    jac: Any = None
    jac_sparsity: Any = None
    breakpoints: tuple[float, ...] = ()
    max_step: float = math.inf
    max_steps: int = MAX_STEPS
    longest_share: float = LONGEST_SHARE
    extra_degree: int = 0

    @property
    def tolerance(self) -> float:
        """One number for the accuracy asked, taking y to be of size 1."""
        return self.rtol or float(self.atol.min())

    @property
    def degree(self) -> int:
        """The number of nodes in a step. More digits pay for longer steps of higher degree."""
        digits = min(max(-math.log10(self.tolerance), 3), 13)
        return 2 * round(3 + 0.7 * digits) + self.extra_degree
