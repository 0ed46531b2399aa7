"""Arithmetic on a file's numbers that keeps their formulas, so that a named fixture follows the parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.files.reader import Reader
from sova.geometry.scalars import FLOATS


@dataclass(frozen=True)
class Term:
    """A present `value`, and the `formula` for it if it depends on a parameter."""

    value: float
    formula: str | None = None

    @classmethod
    def read(cls, raw: Any, key: str, reader: Reader) -> Term:
        reads = reader.scope.reads
        value = reader.value(raw, key, "length")
        return cls(value, f"({raw})" if reader.scope.reads > reads else None)

    @classmethod
    def radians(cls, raw: Any, key: str, reader: Reader) -> Term:
        """An angle of the geometry, which is in degrees when bare."""
        reads = reader.scope.reads
        value = math.radians(reader.degrees(raw, key))
        formula = f"({raw})" if reader.scope.in_radians(raw) else f"radians({raw})"
        return cls(value, formula if reader.scope.reads > reads else None)

    @property
    def raw(self) -> float | str:
        """As a file would have it."""
        return self.formula or self.value + 0.0

    def _is(self, constant: float) -> bool:
        return self.formula is None and self.value == constant

    def _joined(self, sign: str, other: Term, value: float) -> Term:
        if self.formula is None and other.formula is None:
            return Term(value)
        return Term(value, f"({self.formula or repr(self.value)} {sign} {other.formula or repr(other.value)})")

    def __add__(self, other: Term | float) -> Term:
        other = term(other)
        return self if other._is(0) else other if self._is(0) else self._joined("+", other, self.value + other.value)

    def __mul__(self, other: Term | float) -> Term:
        other = term(other)
        if self._is(0) or other._is(1):
            return self
        return other if other._is(0) or self._is(1) else self._joined("*", other, self.value * other.value)

    def __sub__(self, other: Term | float) -> Term:
        return Term(0.0) if self == other else self + term(other) * -1

    def __truediv__(self, other: Term | float) -> Term:
        other = term(other)
        return self if self._is(0) or other._is(1) else self._joined("/", other, self.value / other.value)

    def __neg__(self) -> Term:
        return self * -1

    __radd__, __rmul__ = __add__, __mul__

    def through(self, function: str) -> Term:
        """`sqrt`, `sin` or `cos` of it."""
        return Term(getattr(math, function)(self.value), self.formula and f"{function}({self.formula})")


def term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else Term(float(value))


def vector(raws: Any, key: str, reader: Reader) -> Array:
    return np.array([Term.read(raw, key, reader) for raw in raws])


def rotation(raws: Any, reader: Reader) -> Array:
    """The matrix of a setup's three angles."""
    matrix = np.array([[Term(float(i == j)) for j in range(3)] for i in range(3)])
    for (i, j), raw in zip(((1, 2), (2, 0), (0, 1)), raws, strict=True):
        angle = Term.radians(raw, "rotation", reader)
        exact = map(Term, FLOATS.cos_sin(reader.degrees(raw, "rotation")))
        cos, sin = (angle.through("cos"), angle.through("sin")) if angle.formula else exact
        matrix[i], matrix[j] = matrix[i] * cos - matrix[j] * sin, matrix[i] * sin + matrix[j] * cos
    return matrix


def values(terms: Array) -> Array:
    """The present values of an array of terms."""
    return np.array([item.value for item in terms.flat]).reshape(terms.shape)


def written(terms: Array) -> list[float | str]:
    return [item.raw for item in terms]


def dot(a: Array, b: Array) -> Term:
    return term(sum(a * b))


def unit(terms: Array) -> Array:
    scaled: Array = terms / dot(terms, terms).through("sqrt")
    return scaled


def square_to(terms: Array, axis: Array) -> Array:
    """What is left of a vector across a unit axis."""
    rest: Array = terms - axis * (terms @ axis)
    return rest
