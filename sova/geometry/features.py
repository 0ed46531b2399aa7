"""Planes, holes and shafts as drawn, in part coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sova.arrays import Array


@dataclass(frozen=True, eq=False)
class Feature:
    """`direction` is a plane's unit normal, out of the material, or the unit axis of a hole or shaft."""

    name: str
    type: Literal["plane", "hole", "shaft"]
    origin: Array
    direction: Array
    outline: Array | None = None  # (corners, 3)
    length: Any = 0
    diameter: Any = 0
    keep_out: tuple[Array, ...] = ()  # polygons on a plane where no locator may go

    @property
    def is_plane(self) -> bool:
        return self.type == "plane"

    @property
    def state_size(self) -> int:
        """Six for a twist, and one more for a diameter."""
        return 6 if self.is_plane else 7

    @property
    def points(self) -> Array:
        """(n, 3): the corners of the outline, or the two ends of the axis."""
        if not self.is_plane:
            return np.array([self.origin, self.origin + self.direction * self.length])
        return self.origin[None] if self.outline is None else self.outline

    @property
    def centre(self) -> Array:
        middle: Array = self.points.sum(axis=0) / len(self.points)
        return middle
