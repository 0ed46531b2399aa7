"""The finite limits of a model's requirements, each a way for a part to be rejected."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sova.arrays import Array
from sova.model.characteristics import Characteristic


@dataclass(frozen=True)
class Bounds:
    """A part breaks bound k when `signs[k] · deviations[columns[k]]` exceeds `levels[k]`."""

    columns: Array
    signs: Array
    levels: Array

    @classmethod
    def of(cls, characteristics: Sequence[Characteristic]) -> Bounds:
        rows = [
            # A value that sits on its limit is good, whichever way it was rounded.
            (column, sign, sign * (limit - item.nominal) + 4e-15 * max(abs(limit), abs(item.nominal)))
            for column, item in enumerate(characteristics)
            if item.requirement
            for sign, limit in ((-1, item.requirement.low), (1, item.requirement.high))
            if math.isfinite(limit)
        ]
        columns, signs, levels = np.array(rows, dtype=float).reshape(-1, 3).T
        return cls(columns.astype(int), signs, levels)

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, chosen: Array | list[int]) -> Bounds:
        return Bounds(self.columns[chosen], self.signs[chosen], self.levels[chosen])

    def broken(self, deviations: Array) -> Array:
        """(parts, characteristics) to (parts, bounds). An undefined value breaks none."""
        broken: Array = self.signs * deviations[:, self.columns] > self.levels
        return broken
