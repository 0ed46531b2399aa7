"""Modes of failure: the likeliest scores at which a bound is broken (the design points of reliability theory)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sova.arrays import Array
from sova.evaluators.sampling.bounds import Bounds
from sova.evaluators.sampling.linearised import Linearised

Slopes = Callable[[Array, Array], tuple[Array, Array]]

FARTHEST = 30.0  # in scores; a bound that is not met by then is out of reach
_LONGEST_STEP = 3.0
_CONVERGED = 0.05
_SAME = 0.7  # modes closer than this are one
_ZONE_STARTS = 12


@dataclass(frozen=True)
class Modes:
    """The (modes, dimensions) `centres` of one bound. `reached` is false if the search never got to it."""

    centres: Array
    reached: bool = True

    @property
    def chances(self) -> Array:
        """Each mode's probability, if the bound were a plane through it."""
        from scipy.special import ndtr

        chances: Array = ndtr(-np.linalg.norm(self.centres, axis=1))
        return chances

    @property
    def chance(self) -> float:
        """A first-order estimate of the probability of breaking the bound."""
        return min(float(self.chances.sum()), 1.0) if self.reached else 0.0


def find_modes(slopes: Slopes, bounds: Bounds, starts: Array, owners: Array, steps: int = 14) -> list[Modes]:
    """Walk from each start to the nearest point of its owner's bound, all at once.

    A step goes to the nearest point of the tangent plane (Hasofer and Lind). Later steps turn only part of
    the way, so that a walk settles on a curved bound or in the corner of a `min`.
    """
    scores, misses = starts.copy(), np.full(len(starts), np.inf)
    walking = np.arange(len(starts))
    for step in range(steps):
        own, here = bounds[owners[walking]], scores[walking]
        values, gradients = slopes(here, own.columns)
        steepness, radius = np.linalg.norm(gradients, axis=1), np.linalg.norm(here, axis=1)
        gap = own.levels - own.signs * values
        sloping = steepness > 1e-9 * np.abs(gap)
        # On a flat, or where the value is undefined, the walk ends; only the second is a reject.
        misses[walking] = np.where(gap > 0, np.inf, 0.0)
        walking, here, steepness, radius = walking[sloping], here[sloping], steepness[sloping], radius[sloping]
        normal = gradients[sloping] * (own.signs[sloping] / steepness)[:, None]
        misses[walking] = gap[sloping] / steepness
        plane = np.einsum("pd,pd->p", normal, here) + misses[walking]
        turn = 1.0 if step == 0 else 2 / (3 + step)
        way = turn * normal + (1 - turn) * here / np.maximum(radius, 1e-9)[:, None]
        way /= np.maximum(np.linalg.norm(way, axis=1), 1e-9)[:, None]
        reach = plane / np.maximum(np.einsum("pd,pd->p", normal, way), 0.3)
        stride = _LONGEST_STEP * (1 + step)
        scores[walking] = way * np.clip(reach, 0, np.minimum(radius + stride, FARTHEST))[:, None]
        walking = walking[np.linalg.norm(scores[walking] - here, axis=1) > _CONVERGED]
        if not len(walking):
            break
    return [_distinct(scores[owners == k], misses[owners == k] < 1.0) for k in range(len(bounds))]


def _distinct(scores: Array, arrived: Array) -> Modes:
    if not arrived.any():
        return Modes(scores[:1], reached=False)
    scores = scores[arrived]
    radii = np.linalg.norm(scores, axis=1)
    kept: list[Array] = []
    for k in np.argsort(radii):
        if radii[k] ** 2 < radii.min() ** 2 + 20 and all(np.linalg.norm(scores[k] - old) > _SAME for old in kept):
            kept.append(scores[k])
    return Modes(np.array(kept))


def linear_modes(linear: Linearised, bounds: Bounds) -> list[Modes]:
    """The modes of the linearised model. A zone can fail in several directions, so it gets several starts."""
    starts = []
    for column in bounds.columns.tolist():
        if linear.items[column].zone and len(span := linear.span(column)):
            ways = np.vstack([np.eye(len(span)), np.random.default_rng(0).normal(size=(_ZONE_STARTS, len(span)))])
            ways = 4 * ways / np.linalg.norm(ways, axis=1, keepdims=True) @ span
            starts.append(np.vstack([ways, -ways]))
        else:
            starts.append(np.zeros((1, linear.dimensions)))
    owners = np.repeat(np.arange(len(bounds)), [len(group) for group in starts])
    return find_modes(linear.slopes, bounds, np.vstack(starts), owners)
