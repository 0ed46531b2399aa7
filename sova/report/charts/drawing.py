"""A station as a flat picture, for SVG: it prints, and needs neither scripts nor WebGL."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sova.arrays import Array
from sova.geometry.outlines import hull
from sova.report.charts import solids
from sova.report.charts.lettering import Label, Lettering
from sova.review.fixtures import Setup

WIDTH, HEIGHT = 480, 350
_MARGIN = np.array([52, 26])
_MOST_NAMED = 12
# Azimuth and elevation in degrees. All are near the first, so that the part looks the same at every station.
_VIEWS = ((-55, 24), (-65, 20), (-40, 28), (-30, 20), (-70, 32), (-50, 36), (-48, 15))


class Shape(NamedTuple):
    """`area` and `edges` are SVG path data. A face that looks away from the viewer is `behind`."""

    name: str
    role: str
    area: str
    edges: str
    behind: bool


class Arrow(NamedTuple):
    shaft: str
    head: str
    colour: str
    behind: bool


@dataclass(frozen=True)
class Drawing:
    """Shapes from back to front, arrows, labels, and the path of the three axes."""

    shapes: list[Shape]
    arrows: list[Arrow]
    labels: list[Label]
    axes: str
    width: int = WIDTH
    height: int = HEIGHT


def viewpoint(setup: Setup) -> Array:
    """Rows: right, down and towards the viewer. It is the first view that keeps the arrows long and apart."""
    size = solids.size_of(setup)
    directions = np.array([contact.locator.direction for contact in setup.contacts])
    tails = np.array([contact.locator.at for contact in setup.contacts]) / size - solids.ARROW * directions
    frames, merits = [], []
    for azimuth, elevation in np.radians(_VIEWS):
        eye = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
        frames.append(np.array([right, np.cross(right, eye), eye]))
        apart = min(np.linalg.norm(a - b) for a, b in combinations(tails @ frames[-1][:2].T, 2))
        length = np.linalg.norm(directions @ frames[-1][:2].T, axis=1).min()
        merits.append(min(apart / 0.06, length / 0.45, 1))
    return frames[int(np.argmax(merits))]


def drawing(setup: Setup) -> Drawing:
    size, frame = solids.size_of(setup), viewpoint(setup)
    features = sorted(setup.features, key=lambda pair: float(pair[0].centre @ frame[2]))
    sides = 8 if setup.hidden or len(features) > 60 else 24
    loops = [[solids.face(item, size)] if item.is_plane else solids.rims(item, sides) for item, _ in features]
    locators = [contact.locator for contact in setup.contacts]
    stems = [np.array([item.at - item.direction * solids.ARROW * size, item.at]) for item in locators]
    flat = np.vstack([*(loop for group in loops for loop in group), *stems]) @ frame[:2].T
    sheet = np.array([WIDTH, HEIGHT])
    zoom = np.min((sheet - 2 * _MARGIN) / np.maximum(np.ptp(flat, axis=0), 1e-9 * size))

    def seen(points: Array) -> Array:
        on_sheet: Array = (points @ frame[:2].T - (flat.min(axis=0) + flat.max(axis=0)) / 2) * zoom + sheet / 2
        return on_sheet

    shapes = []
    for (feature, role), group in zip(features, loops, strict=True):
        outlines = [seen(loop) for loop in group]
        area, edges = [_path(outlines[0]) + "Z"] * 2 if feature.is_plane else _cylinder(*outlines)
        behind = feature.is_plane and bool(feature.direction @ frame[2] < 0)
        shapes.append(Shape(feature.name, role, area, edges, behind))
    shapes.sort(key=lambda shape: not shape.behind)

    lettering, arrows = Lettering(WIDTH, HEIGHT), []
    corner = np.array([26.0, HEIGHT - 24.0])
    for name, way in zip("xyz", frame[:2].T, strict=True):
        lettering.put(name, "axis", corner + 20 * way, way)
    for stem in stems:
        lettering.avoid(*seen(stem))
    for contact, stem in zip(setup.contacts, stems, strict=True):
        tail, tip = seen(stem)
        behind = contact.locator.feature.is_plane and bool(contact.locator.direction @ frame[2] > 0)
        arrows.append(_arrow(tail, tip, solids.locator_colour(contact.share), behind))
        lettering.put(solids.locator_label(contact), "locator", tail, tail - tip)
    active = [(feature, role) for feature, role in features if role != "other"]
    for feature, role in active:
        if len(active) <= _MOST_NAMED or role != "cut" or feature.is_plane:
            lettering.put(feature.name, role, seen(feature.centre), None if feature.is_plane else np.array([1, -1]))
    axes = "".join(_path(np.array([corner, corner + 20 * way])) for way in frame[:2].T)
    return Drawing(shapes, arrows, lettering.labels, axes)


def _path(points: Array) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())


def _cylinder(near: Array, far: Array) -> tuple[str, str]:
    """Its silhouette; and its rims, with the two lines that join their outermost points."""
    along = far[0] - near[0]
    sideways = near @ np.array([-along[1], along[0]])
    joins = [_path(np.array([near[k], far[k]])) for k in (sideways.argmin(), sideways.argmax())]
    points = np.vstack([near, far])
    return _path(points[hull(points)]) + "Z", "".join([_path(near) + "Z", _path(far) + "Z", *joins])


def _arrow(tail: Array, tip: Array, colour: str, behind: bool) -> Arrow:
    way = (tip - tail) / max(float(np.linalg.norm(tip - tail)), 1e-9)
    neck, side = tip - 13 * way, 5.5 * np.array([-way[1], way[0]])
    return Arrow(_path(np.array([tail, neck])), _path(np.array([tip, neck + side, neck - side])) + "Z", colour, behind)
