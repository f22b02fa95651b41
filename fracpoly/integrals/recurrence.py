"""The paper's recurrence (its Theorem 1), on three vectors instead of the triangular table."""

import numpy as np
from scipy.special import rgamma

from fracpoly.arguments import Array
from fracpoly.basis import Basis, coefficients


def recurrence(basis: Basis, alpha: float, s: int, c: Array) -> Array:
    """I^alpha P_j(c), of shape (s, len(c)), in O(s^2) operations a point.

    With Psi^q = Gamma(q) I^q, entry k of the vector for degree j is Psi^(alpha+k) P_j(c), and

        Psi^q P_j = (a_j c - b_j) Psi^q P_(j-1) - a_j Psi^(q+1) P_(j-1) - d_j Psi^q P_(j-2).

    Rounding errors grow by about 0.77 digits a degree. That is a property of the method.
    """
    orders = (alpha + np.arange(s))[:, None]
    current = c**orders / orders
    previous = np.zeros_like(current)
    diagonal = np.empty_like(current)
    diagonal[0] = current[0]
    for j, (a, b, d) in enumerate(zip(*coefficients(basis, s - 1), strict=True), start=1):
        following = (a * c - b) * current[:-1] - a * current[1:] - d * previous[: s - j]
        previous, current = current, following
        diagonal[j] = current[0]
    return diagonal * rgamma(alpha)
