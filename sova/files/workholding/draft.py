"""A fixture being written out: the features that it may touch, and the locators and sources that it has so far."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.files import schema
from sova.files.checking import wrong
from sova.files.features import read_features
from sova.files.reader import Entry, Reader, lookup
from sova.files.workholding.terms import Term, dot, rotation, square_to, term, unit, values, vector, written
from sova.geometry.features import Feature
from sova.geometry.twists import cross


@dataclass(frozen=True, eq=False)
class Drawn:
    """A feature's geometry as terms, beside the `feature` in floats."""

    feature: Feature
    origin: Array
    direction: Array
    corners: Array
    length: Term
    radius: Term

    @property
    def name(self) -> str:
        return self.feature.name

    def along(self, distance: Term) -> Array:
        point: Array = self.origin + self.direction * distance
        return point

    @property
    def ends(self) -> list[Array]:
        return [self.origin, self.along(self.length)]


class Draft:
    """`entry` is the station's `fixture` table. Its source keys are the errors of each of its elements."""

    def __init__(self, entry: Entry, station: Entry, document: Entry, reader: Reader) -> None:
        self.entry, self.reader, self._station = entry, reader, station
        self._features = document["features"]
        self._errors = {key: value for key, value in entry.items() if key in schema.SOURCE_KEYS}
        self.locators: dict[str, dict[str, Any]] = {}
        self.sources: dict[str, dict[str, Any]] = {}

    def plane(self, key: str) -> Drawn:
        drawn = self.drawn(key)
        if not drawn.feature.is_plane:
            raise wrong(key, f"expected a plane, but {drawn.name!r} is a {drawn.feature.type}")
        return drawn

    def cylinder(self, key: str, name: str | None = None, types: tuple[str, ...] = ("hole", "shaft")) -> Drawn:
        drawn = self.drawn(key, name)
        if drawn.feature.type not in types:
            raise wrong(key, f"expected a {' or '.join(types)}, but {drawn.name!r} is a {drawn.feature.type}")
        return drawn

    def drawn(self, key: str, name: str | None = None) -> Drawn:
        name, reader = name or self.entry[key], self.reader
        entry = lookup(self._features, name, "feature", key)
        feature = lookup(read_features({"features": {name: entry}}, reader), name, "feature", key)
        count = 0 if feature.outline is None else len(feature.outline)
        return Drawn(
            feature,
            vector(entry["origin"], key, reader),
            unit(vector(entry["normal" if feature.is_plane else "axis"], key, reader)),
            np.array([vector(corner, key, reader) for corner in entry.get("outline", ())[:count]]),
            Term.read(entry.get("length", 0), key, reader),
            Term.read(entry.get("diameter", 0), key, reader) / 2,
        )

    def placed(self, label: str, point: Array) -> Array:
        """Where a locator ends up: the station may move it."""
        moved = self._station.get("locators", {}).get(label, {}).get("at")
        return point if moved is None else vector(moved, "at", self.reader)

    def across(self, axis: Array) -> dict[str, Array]:
        """Two unit vectors square to a unit axis and to each other, each named by the machine's axis that it follows.

        They stay with the machine, so a fixture that serves two stations errs the same way however the part lies.
        """
        machine_axes = rotation(self._station.get("setup", {}).get("rotation", (0, 0, 0)), self.reader)
        first, second = sorted(np.argsort(np.abs(values(machine_axes @ axis)).round(9), kind="stable")[:2])
        one = unit(square_to(machine_axes[first], axis))
        other = cross(axis, one)
        return {"xyz"[first]: one, "xyz"[second]: other if (other @ machine_axes[second]).value > 0 else -other}

    def errors(self, label: str) -> dict[str, Any]:
        """The source keys of one element. A fixture that is `same_as` a station shares each element with it."""
        return {"same_as": f"{self._errors['same_as']}.{label}"} if "same_as" in self._errors else dict(self._errors)

    def locator(
        self,
        label: str,
        on: Drawn,
        at: Array,
        direction: Array | None = None,
        *,
        holds: str | None = None,
        moved_by: Mapping[str, Term | float] | None = None,
        perfect: bool = False,
    ) -> None:
        entry: dict[str, Any] = {"on": on.name, "at": written(at)}
        if direction is not None:
            entry["direction"] = written(direction)
        if holds:
            entry["holds"] = holds
        if gains := {name: term(gain).raw for name, gain in (moved_by or {}).items() if name in self.sources}:
            entry["moved_by"] = gains
        self.locators[label] = entry if perfect else entry | self.errors(label)

    def shared_error(self, label: str) -> None:
        """An element that moves several locators at once."""
        if self._errors:
            self.sources[label] = self.errors(label)

    def tilts(self, prefix: str, axis: Array) -> dict[str, Array]:
        """Add the fixture's `tilt` about two directions across an axis, and return them by the sources' names."""
        if "tilt" not in self.entry:
            return {}
        directions = {f"{prefix}_r{letter}": direction for letter, direction in self.across(axis).items()}
        for label in directions:
            errors = self.errors(label) if "same_as" in self._errors else self.entry["tilt"]
            self.sources[label] = {**errors, "quantity": "angle"}
        return directions


def pushes(tilts: Mapping[str, Array], lever: Array, direction: Array) -> dict[str, Term]:
    """How far each tilt moves a point along `direction`, where `lever` reaches it from the pivot."""
    return {label: dot(cross(about, lever), direction) for label, about in tilts.items()}
