"""Weighted least squares in which each equation involves a short run of neighbouring unknowns.

The normal matrix H = Jᵀ W J is then banded, and so is its Cholesky factor L. The solution and the variances
take time proportional to the number of unknowns. A band is stored by columns: ``band[j, k]`` is entry (j + k, j).

The loops are our own because LAPACK has no banded inverse, and its banded Cholesky would change the last digit of
released results. They count in unsigned integers, so that numba need not allow for negative indices and can use
vector code.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy import uint64
from scipy.linalg.lapack import dpbtrs, dtbtrs

from sirdlib._compiler import compiled


class Rows(NamedTuple):
    """Rows of J. Row i has ``values[i, :length[i]]`` in the columns from ``first[i]`` on, and zeros elsewhere."""

    first: np.ndarray
    length: np.ndarray
    values: np.ndarray


class Equations(NamedTuple):
    """``rows`` times the unknowns should equal ``target``, each with its ``precision``."""

    rows: Rows
    target: np.ndarray
    precision: np.ndarray


@compiled(fastmath=True)
def _accumulate(rows: Rows, target: np.ndarray, precision: np.ndarray, normal: np.ndarray, right: np.ndarray) -> None:
    """Add Jᵀ W J to ``normal``, and Jᵀ W target to ``right``."""
    values = rows.values
    for i in range(uint64(len(target))):
        first, length = uint64(rows.first[i]), uint64(rows.length[i])
        for j in range(length):
            weighted = precision[i] * values[i, j]
            right[first + j] += weighted * target[i]
            for k in range(length - j):
                normal[first + j, k] += weighted * values[i, j + k]


@compiled(fastmath=True, error_model="numpy")
def _factorise(band: np.ndarray) -> None:
    """Overwrite H with L: scale each column by its diagonal's root, and take its square out of the later ones."""
    size, width = band.shape
    for j in range(size):
        scale = 1 / np.sqrt(band[j, 0])
        for k in range(width):
            band[j, k] *= scale
        column = uint64(j)
        for below in range(uint64(1), uint64(min(width, size - j))):
            entry = band[column, below]
            for k in range(uint64(width) - below):
                band[column + below, k] -= entry * band[column, below + k]


@compiled(fastmath=True, error_model="numpy")
def _inverse_band(factor: np.ndarray) -> np.ndarray:
    """Return the band of Σ = H⁻¹, from the last column back. With l the part of L's column j below its diagonal d::

    Σ[below j, j] = -Σ[below j, below j] l / d
    Σ[j, j]       = (1 / d - lᵀ Σ[below j, j]) / d
    """
    size, width = factor.shape
    # Rows hold both halves of the band, with the diagonal in the middle, so that every product runs along a row.
    rows, middle = np.zeros((size + width, 2 * width - 1)), width - 1
    for j in range(size - 1, -1, -1):
        scale, explained = 1 / factor[j, 0], 0.0
        for below in range(1, width):
            row, offset, total = uint64(j + below), uint64(middle - below), 0.0
            for k in range(uint64(1), uint64(width)):
                total += rows[row, offset + k] * factor[uint64(j), k]
            rows[j, middle + below] = -scale * total
        for below in range(1, width):
            rows[j + below, middle - below] = rows[j, middle + below]
            explained += factor[j, below] * rows[j, middle + below]
        rows[j, middle] = scale * (scale - explained)
    return rows[:size, middle:].copy()


@compiled(fastmath=True, inline="always")
def _quadratic(values: np.ndarray, band: np.ndarray, first: int) -> float:
    """Return vᵀ Σ v, where v holds ``values`` from position ``first`` on."""
    total, length = 0.0, uint64(len(values))
    for j in range(length):
        column, along = uint64(first) + j, 0.0
        for k in range(length - j):
            along += band[column, k] * values[j + k]
        total += values[j] * (2 * along - values[j] * band[column, 0])  # the diagonal counts once, and the rest twice
    return total


@compiled(fastmath=True)
def _row_variances(rows: Rows, covariance: np.ndarray) -> np.ndarray:
    variances = np.empty(len(rows.first))
    for i in range(len(variances)):
        variances[i] = _quadratic(rows.values[i, : rows.length[i]], covariance, rows.first[i])
    return variances


@compiled(fastmath=True)
def _running_variances(solved: np.ndarray, factor: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return |L⁻¹ a|² for a cut off after each position, given y = L⁻¹ a for the whole of it.

    Up to the cut, the solution is y. Beyond it, the squared length is cᵀ Σ c, where c is what y has so far
    carried into the later rows of L y.
    """
    size, width = factor.shape
    variances, carried = np.empty(size), np.zeros(size + width)
    so_far = 0.0
    for j in range(size):
        so_far += solved[j] ** 2
        for k in range(width):
            carried[j + k] += solved[j] * factor[j, k]
        variances[j] = so_far + _quadratic(carried[j + 1 : min(j + width, size)], covariance, j + 1)
    return variances


@compiled(fastmath=True)
def times(rows: Rows, unknowns: np.ndarray) -> np.ndarray:
    """Return each row times the unknowns."""
    products = np.zeros(len(rows.first))
    for i in range(len(products)):
        for k in range(rows.length[i]):
            products[i] += rows.values[i, k] * unknowns[rows.first[i] + k]
    return products


@dataclass(frozen=True, eq=False)
class Solution:
    """The least-squares ``unknowns``, and the band of L."""

    unknowns: np.ndarray
    factor: np.ndarray

    @cached_property
    def covariance(self) -> np.ndarray:
        """The band of the unknowns' covariance."""
        return _inverse_band(self.factor)

    def variances(self, rows: Rows) -> np.ndarray:
        """Return the variance of each row times the unknowns. No row may be longer than the longest equation."""
        return _row_variances(rows, self.covariance)

    def running_variances(self, weights: np.ndarray) -> np.ndarray:
        """Return the variance of each running total of ``weights`` times the unknowns."""
        solved, _ = dtbtrs(self.factor.T, weights, uplo="L")
        return _running_variances(solved, self.factor, self.covariance)


def solve(size: int, sets: Sequence[Equations]) -> Solution:
    """Return the unknowns that minimise the sum over all equations of precision × (row · unknowns - target)²."""
    width = max(equations.rows.values.shape[1] for equations in sets)
    band, right = np.zeros((size, width)), np.zeros(size)
    for equations in sets:
        _accumulate(*equations, band, right)
    _factorise(band)
    unknowns, _ = dpbtrs(band.T, right, lower=True)
    return Solution(unknowns, band)
