"""One setup of the part on one machine.

A cut feature lies, in the stock's frame, at inverse(table · setup · seating) · machine · tool · setup · nominal,
and seating = fixture · datum. Keeping each to first order gives the gains below, from which both the
state-space matrices and the sensitivity matrix are assembled.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.errors import InputError, unknown
from sova.geometry.features import Feature
from sova.geometry.scalars import FLOATS, Scalars
from sova.geometry.twists import COMPONENTS, Transform, cross, rotation_about, seen_from, small_transform
from sova.process.locators import Locator

# Which source drives which of x y z rx ry rz size: (component, source) pairs, added up.
Feeds = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Table:
    """A rotary table in machine coordinates. `feeds` misplace its axis; `index_sources` err in each stop."""

    origin: Array
    axis: Array
    angles: tuple[Any, ...]  # degrees, one for each stop
    feeds: Feeds = ()
    index_sources: tuple[int | None, ...] = ()


@dataclass(frozen=True, eq=False)
class Cut:
    """A feature made at a station, at one stop of its table."""

    feature: Feature
    tool: Feeds = ()
    stop: int = 0


@dataclass(frozen=True, eq=False)
class Station:
    """Six locators, a machine and the cuts that it makes. Twists are in part coordinates about the origin."""

    name: str
    setup: Transform  # machine_T_part
    locators: tuple[Locator, ...]
    cuts: tuple[Cut, ...]
    machine: Feeds = ()
    table: Table | None = None
    scalars: Scalars = field(default=FLOATS, repr=False)

    @property
    def locator_jacobian(self) -> Array:
        """6×6, with rows [n, p × n]."""
        return np.array([locator.row for locator in self.locators])

    @cached_property
    def fixture_gain(self) -> Array:
        """6×6: the seating twist for a unit error of each locator."""
        return self.scalars.inverse(self.locator_jacobian)

    @cached_property
    def datum_gains(self) -> dict[str, Array]:
        """For each datum feature, 6×7: the seating twist for a unit deviation of it."""
        gains: dict[str, Array] = {}
        for column, locator in zip(self.fixture_gain.T, self.locators, strict=True):
            gain = np.outer(-column, locator.datum_row)
            name = locator.feature.name
            gains[name] = gains[name] + gain if name in gains else gain
        return gains

    @cached_property
    def stops(self) -> tuple[Transform, ...]:
        """machine_T_part at each stop of the table."""
        if self.table is None:
            return (self.setup,)
        turns = [rotation_about(self.table.axis, angle, self.scalars) for angle in self.table.angles]
        return tuple(Transform(turn, self.table.origin - turn @ self.table.origin) @ self.setup for turn in turns)

    def own_gains(self, stop: int) -> list[tuple[int, Array]]:
        """(source, twist): how the station's own errors move everything cut at this stop, relative to the part."""
        part_T_machine = self.stops[stop].inverse().adjoint
        gains = [(source, part_T_machine[:, component]) for component, source in self.machine]
        for column, locator in zip(self.fixture_gain.T, self.locators, strict=True):
            gains += [(source, column * -gain) for source, gain in locator.feeds]
        if table := self.table:
            about_table = seen_from(-table.origin, self.scalars.array(np.eye(6, dtype=int)))
            # The part was located at angle zero, so a misplaced axis shows only as the table turns.
            misplaced = (self.setup.inverse().adjoint - part_T_machine) @ about_table
            gains += [(source, misplaced[:, component]) for component, source in table.feeds]
            if (source := table.index_sources[stop]) is not None:
                spin = np.concatenate([cross(table.origin, table.axis), table.axis])
                gains.append((source, -(part_T_machine @ spin)))
        return gains

    def tool_gains(self, cut: Cut) -> list[tuple[int, Array]]:
        """(source, deviation (7,)): how a tool's errors move its feature, about the feature's origin."""
        return feature_gains(cut.tool, self.stops[cut.stop].rotation, self.scalars)

    def setup_transform(self) -> Array:
        """4×4 machine_T_part, as planned."""
        return self.setup.matrix

    def datum_transform(self, deviations: Mapping[str, Sequence[float]]) -> Array:
        """4×4, in part coordinates: how the part shifts when its datum features deviate by (x y z rx ry rz [size])."""
        twist = np.zeros(6)
        for name, deviation in deviations.items():
            if name not in self.datum_gains:
                raise InputError(unknown(f"datum of {self.name}", name, self.datum_gains))
            if len(deviation) not in (6, 7):
                raise InputError(f"{name}: expected x y z rx ry rz and perhaps size, got {len(deviation)} numbers")
            twist += self.datum_gains[name][:, : len(deviation)] @ deviation
        return small_transform(twist)

    def fixture_transform(self, errors: Mapping[str, float]) -> Array:
        """4×4, in part coordinates: how the part shifts when its locators, by name, have these errors."""
        return small_transform(self.fixture_gain @ _ordered(errors, [item.name for item in self.locators], "locator"))

    def machine_transform(self, errors: Mapping[str, float]) -> Array:
        """4×4, in machine coordinates: how the tool shifts for errors of x y z rx ry rz."""
        return small_transform(_ordered(errors, COMPONENTS[:6], "machine axis"))


def feature_gains(feeds: Feeds, axes: Array, scalars: Scalars) -> list[tuple[int, Array]]:
    """(source, deviation (7,)) for errors along and about the rows of `axes`."""
    gains = []
    for component, source in feeds:
        deviation = scalars.zeros(7)
        if component == 6:
            deviation[6] += 1
        else:
            start = component // 3 * 3
            deviation[start : start + 3] = axes[component % 3]
        gains.append((source, deviation))
    return gains


def _ordered(errors: Mapping[str, float], names: Sequence[str], what: str) -> Array:
    for name in errors:
        if name not in names:
            raise InputError(unknown(what, name, names))
    return np.array([errors.get(name, 0.0) for name in names])
