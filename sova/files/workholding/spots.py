"""Where a named fixture touches a plane: well spread, and a fifth of the way in from the edge."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from sova.arrays import Array
from sova.errors import InputError
from sova.files.workholding.draft import Drawn
from sova.files.workholding.terms import square_to, values
from sova.geometry.outlines import across, depth_inside

_INSET = 0.2
_MOST_CORNERS = 16


def spots(plane: Drawn, fewest: int) -> Array:
    """(n, 3) terms: places for a locator. Each is a fixed blend of corners, so it follows them as they move."""
    feature = plane.feature
    if feature.outline is None:
        if fewest > 1:
            raise InputError(f"the plane {plane.name!r} needs an `outline`, so that locators can be placed on it")
        return np.array([plane.origin])
    corners = plane.corners
    chosen = np.unique(np.linspace(0, len(corners), _MOST_CORNERS, endpoint=False).astype(int))
    here, before, after = (corners[(chosen + step) % len(corners)] for step in (0, -1, 1))
    centre = corners[chosen].sum(axis=0) / len(chosen)
    inward = np.vstack([here, (here + after) / 2]) * (1 - _INSET) + centre * _INSET
    flat = across(feature.direction).T

    def allowed(points: Array) -> Array:
        seen = values(points) @ flat
        inside = depth_inside(values(corners) @ flat, seen) > 1e-6 * np.ptp(seen)
        for region in feature.keep_out:
            inside &= depth_inside(region @ flat, seen) < 0
        kept: Array = points[inside]
        return kept

    found = allowed(np.vstack([inward, centre]))
    if len(found) <= len(inward):
        # On a concave face the way to the centre can leave the material; just inside a corner does not.
        found = np.vstack([found, allowed(here + (before + after - here * 2) * (_INSET / 2))])
    if len(found) < fewest:
        raise InputError(f"found no room for {fewest} locators on {plane.name!r}; list them under `locators` instead")
    # A typed corner may be a little off its plane.
    return np.array([plane.origin + square_to(point - plane.origin, plane.direction) for point in found])


def widest_triangle(plane: Drawn) -> Array:
    found = spots(plane, 3)
    triples = np.array(list(combinations(range(len(found)), 3)))
    a, b, c = values(found)[triples].transpose(1, 0, 2)
    return _best(plane, found, triples, np.linalg.norm(np.cross(b - a, c - a), axis=1))


def widest_pair(plane: Drawn, primary_normal: Array) -> Array:
    """Two places far apart, and as level as can be above the primary plane."""
    found = spots(plane, 2)
    pairs = np.array(list(combinations(range(len(found)), 2)))
    apart = np.diff(values(found)[pairs], axis=1)[:, 0]
    reach = np.abs(apart @ np.cross(primary_normal, plane.feature.direction))
    return _best(plane, found, pairs, reach - np.abs(apart @ primary_normal) / 2)


def middle(plane: Drawn) -> Array:
    found = spots(plane, 1)
    place: Array = _best(plane, found, np.arange(len(found))[:, None], np.ones(len(found)))[0]
    return place


def _best(plane: Drawn, found: Array, sets: Array, scores: Array) -> Array:
    """Of the sets that score best, the one most nearly centred on the face."""
    tied = sets[scores >= scores.max() - 1e-6 * abs(scores.max())]
    off_centre = np.linalg.norm(values(found)[tied].mean(axis=1) - plane.feature.centre, axis=1)
    size = np.ptp(plane.feature.points) or 1.0
    chosen: Array = found[tied[np.argmin((off_centre / size).round(6))]]
    return chosen
