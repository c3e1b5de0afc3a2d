"""The covariance of the outputs, as the sum of what each source of noise adds in each step."""

import functools
from itertools import starmap

import numpy as np

from spinmem.arrays import Reals

SOURCES = (
    "input",
    "spins",
    "depolarization",
    "cavity_vacuum",
    "thermal_photons",
    "dephasing",
    "relaxation",
)
START = -1
"""The index of the initial state, as if it were a step."""
_LARGE = 2**18
"""An overlap of more numbers is summed coupling by coupling, which needs no large copy."""


class Ledger:
    """Its rows are X and P of each output, earliest first.

    What is added belongs to the outputs that are `current`. It is a covariance [output, 2, 2] for
    each of them, or if the ledger is `joint`, one covariance [1, row, row] of them all, which are
    then the last few.
    """

    def __init__(self, outputs: int, steps: int, joint: bool) -> None:
        self.current: slice | list[int] = slice(0)
        self.covariances = np.zeros((outputs, 2, 2))
        self.joint = np.zeros((2 * outputs, 2 * outputs)) if joint else None
        self.budgets = np.zeros((outputs, steps + 1, len(SOURCES)))
        """[output, 1 + index of a step, source]: the parts of σ², the mean of the two variances."""

    def overlap(
        self, rows: np.ndarray, weights: Reals | float, others: np.ndarray | None = None
    ) -> Reals:
        """Re Σ weights · x_i y_j*, made symmetric, for the `rows` x and the `others` y.

        By default y is x. The sum runs over all further axes. Viewed as floats, Re x y* is a plain
        dot product.
        """
        if rows.ndim > 2 and rows.shape[-2] > 1 and rows.size > _LARGE:
            weights = np.broadcast_to(weights, rows.shape[1:])
            parts = (
                (rows[..., n, :], weights[..., n, :], None if others is None else others[..., n, :])
                for n in range(rows.shape[-2])
            )
            return functools.reduce(np.add, starmap(self.overlap, parts))
        groups = (len(rows) // 2, 2) if self.joint is None else (1, len(rows))
        weighted = (rows if others is None else others) * weights
        plain = np.ascontiguousarray(rows).view(float).reshape(*groups, -1)
        weighted = np.ascontiguousarray(weighted).view(float).reshape(*groups, -1)
        if self.joint is None:  # A matrix product would start BLAS's own threads, for little.
            found = np.einsum("ain,ajn->aij", plain, weighted)
        else:
            found = plain @ weighted.swapaxes(1, 2)
        return found if others is None else (found + found.swapaxes(1, 2)) / 2

    def add(self, index: int, source: str, covariances: Reals) -> None:
        """Count an `overlap` towards the covariances, and towards a step's noise budget."""
        if self.joint is not None:
            (whole,) = covariances
            self.joint[-len(whole) :, -len(whole) :] += whole
            covariances = np.einsum("aiaj->aij", whole.reshape(len(whole) // 2, 2, -1, 2))
        self.covariances[self.current] += covariances
        mean = (covariances[:, 0, 0] + covariances[:, 1, 1]) / 2
        self.budgets[self.current, index + 1, SOURCES.index(source)] += mean

    def add_bath(self, index: int, thermal_photons: float, vacuum: Reals) -> None:
        """Count what a bath brings: 1 + 2n̄ times what its vacuum would."""
        self.add(index, "cavity_vacuum", vacuum)
        if thermal_photons:
            self.add(index, "thermal_photons", 2 * thermal_photons * vacuum)
