"""Seating a batch of parts on six locators, with finite rotations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sova.arrays import Array
from sova.geometry.motions import STILL, Motion, cayley, dot
from sova.geometry.twists import seen_from
from sova.process.locators import Locator
from sova.process.station import Station

_FROZEN_STEPS = 8
_NEWTON_STEPS = 30
_CONVERGED = 1e-10  # of the fixture's size
_NEGLIGIBLE = 1e-12
_LARGEST_TURN = 0.6  # radians; past this the part has fallen off its locators rather than tilted on them


@dataclass(frozen=True, eq=False)
class Real:
    """A feature as made: the motion that carries it from where it was drawn, and its diameter's error."""

    motion: Motion = STILL
    size: Array | float = 0.0


def seat(station: Station, datums: Mapping[str, Real], errors: Array) -> Motion:
    """stock_T_fixture for each part, or NaN for one that does not seat. `errors` is (sources, parts).

    Newton's iteration with the Jacobian frozen at the nominal gains four digits a step on real errors and
    needs no solve. If that is too slow, the whole batch goes on with the true Jacobian.
    """
    contacts = _Contacts(station, datums, errors)
    gain = seen_from(contacts.centre, station.fixture_gain)
    scale = np.array([1, 1, 1, contacts.reach, contacts.reach, contacts.reach])[:, None] / contacts.reach
    twist = first = gain @ contacts.gaps(STILL)
    last = _largest(first * scale)
    for _ in range(_FROZEN_STEPS):
        step = gain @ contacts.gaps(contacts.motion(twist))
        twist = twist + step
        step *= scale
        size = _largest(step)
        # Each step shrinks by about the same factor, so the next can be known to be negligible without taking it.
        if not size > _CONVERGED or size * size < _NEGLIGIBLE * last:
            break
        last = size
    else:
        settled = np.abs(step).max(axis=0) < 1e3 * _CONVERGED
        twist = _newton(contacts, np.where(settled, twist, first), scale)
    fallen = dot(twist[3:], twist[3:]) > _LARGEST_TURN**2
    if fallen.any():
        twist[:, fallen] = np.nan
    return contacts.motion(twist)


def _largest(steps: Array) -> float:
    """Parts that are already lost do not count."""
    return float(np.fmax.reduce(np.abs(steps), axis=None, initial=0.0))


def _newton(contacts: _Contacts, twist: Array, scale: Array) -> Array:
    nudges = 1e-7 * np.eye(6) / scale
    for _ in range(_NEWTON_STEPS):
        gaps = contacts.gaps(contacts.motion(twist))
        slopes = [(contacts.gaps(contacts.motion(twist + nudge[:, None])) - gaps) / nudge.sum() for nudge in nudges]
        jacobians = np.array(slopes).transpose(2, 1, 0)
        lost = ~(np.abs(np.linalg.det(np.nan_to_num(jacobians))) > 0) | ~np.isfinite(jacobians).all(axis=(1, 2))
        jacobians[lost] = np.eye(6)
        step = np.linalg.solve(jacobians, gaps.T[..., None])[..., 0].T
        step[:, lost] = np.nan
        twist = twist - step
        moving = np.abs(step * scale).max(axis=0) > _CONVERGED
        if not moving.any():
            break
    return np.where(moving, np.nan, twist)


class _Contacts:
    """The six contact equations, with what does not change between steps worked out once."""

    def __init__(self, station: Station, datums: Mapping[str, Real], errors: Array) -> None:
        locators = station.locators
        self.points = np.array([locator.point for locator in locators])
        self.directions = np.array([locator.direction for locator in locators])
        self.centre = self.points.mean(axis=0)
        self.reach = float(np.abs(self.points - self.centre).max())
        self.pushes = np.zeros((6, errors.shape[1]))
        self.planes: list[tuple[list[int], Array, Array]] = []
        self.axes: list[tuple[int, Locator, Array, Array]] = []
        for row, locator in enumerate(locators):
            real = datums[locator.feature.name]
            for source, gain in locator.feeds:
                self.pushes[row] += gain * errors[source]
            if not locator.feature.is_plane:
                self.pushes[row] += locator.size_sign / 2 * real.size
                axis = real.motion.turn(locator.feature.direction)
                held = real.motion.turn(locator.spoke) if locator.holds == "turn" else real.motion.move(locator.point)
                self.axes.append((row, locator, held, axis))
        for feature in dict.fromkeys(locator.feature for locator in locators if locator.feature.is_plane):
            motion = datums[feature.name].motion
            normal = motion.turn(feature.direction)
            rows = [row for row, locator in enumerate(locators) if locator.feature is feature]
            self.planes.append((rows, normal, dot(normal, motion.move(feature.origin))))

    def motion(self, twist: Array) -> Motion:
        return Motion.about(self.centre, twist[:3], cayley(twist[3:]))

    def gaps(self, stock_T_fixture: Motion) -> Array:
        """(6, parts): how far the part stands off each locator."""
        gaps = np.empty_like(self.pushes)
        rotation, translation = stock_T_fixture.rotation, stock_T_fixture.translation
        for rows, normal, level in self.planes:
            seen = normal if rotation is None else np.einsum("ijn,in->jn", rotation, normal)
            lean, height = self.directions[rows[0]] @ seen, dot(normal, translation) - level
            for row, touch in zip(rows, self.points[rows] @ seen, strict=True):
                gap = np.multiply(self.pushes[row], lean, out=gaps[row])  # in place: a simulation spends its time here
                gap += touch
                gap += height
        for row, locator, held, axis in self.axes:
            offset = held if locator.holds == "turn" else held - stock_T_fixture.move(self.points[row])
            if locator.holds is None:
                # The locator stays at its place in the fixture, and the real axis slides past it.
                fixed = stock_T_fixture.turn(locator.feature.direction)
                offset = offset - axis * dot(offset, fixed) / dot(axis, fixed)
            gaps[row] = dot(stock_T_fixture.turn(self.directions[row]), offset) - self.pushes[row]
        return gaps
