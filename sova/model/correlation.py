"""Correlation between sources: Pearson coefficients, sampled through a Gaussian copula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sova.arrays import Array
from sova.errors import InputError
from sova.model.shapes import Shape


@dataclass(frozen=True, eq=False)
class Correlation:
    """The correlation `matrix` of the sources at `indices`; all others are independent."""

    indices: Array
    matrix: Array
    shapes: tuple[Shape, ...]

    @classmethod
    def of(cls, pairs: Mapping[tuple[int, int], float], shapes: Sequence[Shape]) -> Correlation:
        indices = sorted({index for pair in pairs for index in pair})
        position = {index: k for k, index in enumerate(indices)}
        matrix = np.eye(len(indices))
        for (i, j), coefficient in pairs.items():
            matrix[position[i], position[j]] = matrix[position[j], position[i]] = coefficient
        _root(matrix, "these coefficients contradict each other: no set of parts can have them all")
        return cls(np.array(indices), matrix, tuple(shapes[index] for index in indices))

    @cached_property
    def score_root(self) -> Array:
        """Mixes independent normal scores so that the sources, each in its own shape, get `matrix`."""
        scores = self.matrix.copy()
        for i, j in zip(*np.nonzero(np.triu(self.matrix, 1)), strict=True):
            scores[i, j] = scores[j, i] = _score_correlation(self.shapes[i], self.shapes[j], float(self.matrix[i, j]))
        return _root(scores, "correlations: sources of these distributions cannot be sampled with these coefficients")


def _root(matrix: Array, complaint: str) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-9:
        raise InputError(complaint)
    root: Array = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


@lru_cache(maxsize=1024)
def _score_correlation(first: Shape, second: Shape, wanted: float) -> float:
    """The correlation of two normal scores that gives two shapes the one wanted (Nataf's correction)."""
    if first.name == second.name == "normal":
        return wanted
    from scipy.optimize import brentq

    nodes, weights = np.polynomial.hermite_e.hermegauss(96)
    grid = np.outer(weights, weights) / weights.sum() ** 2

    def standardised(values: Array) -> Array:
        centred: Array = values - np.sum(grid * values)
        return centred / float(np.sqrt(np.sum(grid * centred**2)))

    def excess(rho: float) -> float:
        mixed = rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes
        a, b = standardised(first.from_normal(nodes)[:, None]), standardised(second.from_normal(mixed))
        return float(np.sum(grid * a * b)) - wanted

    end = float(np.sign(wanted))
    shortfall = -end * excess(end)
    if shortfall > 1e-6:
        raise InputError(
            f"correlations: a {first.name} and a {second.name} source reach at most "
            f"{wanted - end * shortfall:.3f}, got {wanted}"
        )
    return end if shortfall >= 0 else float(brentq(excess, 0.0, end))
