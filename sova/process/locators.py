"""Locators: one contact each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.errors import InputError
from sova.geometry.features import Feature
from sova.geometry.scalars import Scalars
from sova.geometry.twists import cross, line

_SQUARE = 2e-3  # the cosine within which a typed direction counts as square to an axis


@dataclass(frozen=True, eq=False)
class Locator:
    """A contact with `feature` that a positive error pushes along `direction`.

    `at` is where it touches; `point` is the point of the feature that it holds, which is on the axis for
    a contact with a cylinder. Its error is the sum of gain × source over `feeds`.
    """

    name: str
    feature: Feature
    at: Array
    point: Array
    direction: Array
    size_sign: int = 0  # a diameter's error moves the axis by half of it: + on a shaft, - in a hole
    feeds: tuple[tuple[int, Any], ...] = ()
    holds: str | None = None  # "turn" or "slide": it grips a cylinder instead of pushing across its axis

    @cached_property
    def row(self) -> Array:
        """Its row of the locator Jacobian, [n, p × n]."""
        return self.row_about(self.point * 0)

    def row_about(self, centre: Array) -> Array:
        """Its row for a twist about `centre`. Friction goes with the axis, and so feels only the turn about it."""
        row = line(self.direction, self.point - centre)
        return row - line(self.direction, self.point - self.spoke - centre) if self.holds == "turn" else row

    @property
    def spoke(self) -> Array:
        """From the axis of its hole or shaft, squarely out to `point`."""
        offset, axis = self.point - self.feature.origin, self.feature.direction
        spoke: Array = offset - axis * (offset @ axis)
        return spoke

    @cached_property
    def datum_row(self) -> Array:
        """(7,): how far the deviation of its feature lifts that feature off it."""
        square = self.direction @ self.direction  # one, in the scalar type
        return np.append(self.row_about(self.feature.origin), square / square * -self.size_sign / 2)


def place(
    name: str,
    feature: Feature,
    at: Array,
    scalars: Scalars,
    *,
    slack: float,
    direction: Array | None = None,
    holds: str | None = None,
    feeds: tuple[tuple[int, Any], ...] = (),
) -> Locator:
    """Put a locator on a feature. A point within `slack` of it is rounding, and is moved onto it."""
    axis = feature.direction
    height = (at - feature.origin) @ axis
    if feature.is_plane:
        gap = abs(scalars.approximate(height))
        if gap > slack:
            raise InputError(f"`at` is off its surface: expected a point on {feature.name!r}, got one {gap:.4g} away")
        if holds:
            raise InputError(f"`holds` is for a hole or shaft, but {feature.name!r} is a plane")
        _require_along(direction, -axis, scalars, "into the material")
        point = at - axis * height
        return Locator(name, feature, point, point, -axis, 0, feeds)

    point = feature.origin + axis * height
    radius, wanted = float(np.linalg.norm(scalars.approximate(at - point))), scalars.approximate(feature.diameter) / 2
    on_axis = radius <= min(slack, wanted / 2)
    if not on_axis and abs(radius - wanted) > slack:
        raise InputError(
            f"`at` is off its surface: expected a point on the axis of {feature.name!r} or {wanted:.6g} from it, "
            f"got one {radius:.6g} from it"
        )
    if holds == "slide":
        sign = -1 if direction is not None and scalars.approximate(direction @ axis) < 0 else 1
        _require_along(direction, axis * sign, scalars, "along the axis")
        return Locator(name, feature, at, point, axis * sign, 0, feeds, holds)
    if on_axis:
        if holds:
            raise InputError('a locator that holds "turn" expected `at` on the surface, got a point on the axis')
        if direction is None:
            raise InputError(f"a locator on the axis of {feature.name!r} expected a `direction` across it, got none")
        if abs(cosine := scalars.approximate(direction @ axis)) > _SQUARE:
            angle = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
            raise InputError(f"expected a `direction` across the axis of {feature.name!r}, got one at {angle:.3g} deg")
        return Locator(name, feature, point, point, scalars.unit(direction - axis * (direction @ axis)), 0, feeds)
    outward = scalars.unit(at - point)
    if holds == "turn":
        _require_along(direction, cross(axis, outward), scalars, "right-handed about the axis")
        return Locator(name, feature, at, at, cross(axis, outward), 0, feeds, holds)
    sign = 1 if feature.type == "shaft" else -1
    _require_along(direction, outward * -sign, scalars, "radial, into the material")
    return Locator(name, feature, at, point, outward * -sign, sign, feeds)


def _require_along(given: Array | None, actual: Array, scalars: Scalars, words: str) -> None:
    if given is not None and np.linalg.norm(scalars.approximate(given - actual)) > _SQUARE:
        expected = np.round(scalars.approximate(actual), 4) + 0.0
        raise InputError(f"here the direction is {words}: expected {expected.tolist()} or no `direction`")
