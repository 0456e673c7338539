"""Passing the bundles' entries of a symmetric matrix on to their coefficients, and back."""

import numpy as np
from scipy import sparse

from .....arrays import Array
from .pattern import Pattern
from .products import among_members


class Expansion:
    """A stage of the factor, after which only coefficients are left. It has no pivots."""

    log_determinant = 0.0

    def __init__(self, pattern: Pattern, bundles: sparse.csr_array) -> None:
        """Takes the bundles out of `pattern`, and adds the pairs of their coefficients."""
        self.bundles, self.size = bundles, bundles.shape[1]
        is_bundle = np.arange(pattern.size) >= self.size
        places, rows, columns = pattern.remove(is_bundle)
        members = sparse.vstack([sparse.eye_array(self.size, format="csr"), bundles], format="csr")
        self.sums = among_members(members, places, rows, columns, pattern, halved=False)

    def eliminate(self, values: Array, strip: Array) -> "Expansion":
        # Two bundles may share a coefficient, whose diagonal then gains from both triangles. With
        # the diagonal halved, every entry stands for two, and the sums need no weights.
        diagonal = values[: len(strip)]
        diagonal /= 2
        self.sums.add(values, values)
        diagonal *= 2
        self.forward(strip)
        return self

    def forward(self, right: Array) -> None:
        right[: self.size] += self.bundles.T @ right[self.size :]

    def backward(self, solution: Array) -> None:
        solution[self.size :] = self.bundles @ solution[: self.size]

    def invert(self, values: Array, strip: Array) -> None:
        """Given the inverse among the coefficients, fills in the bundles' entries."""
        self.sums.gather(values, values)
        self.backward(strip)
