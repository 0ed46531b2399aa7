"""Reading `[features]`."""

from __future__ import annotations

from functools import partial

import numpy as np

from sova import limits
from sova.errors import brief
from sova.files.checking import BROKEN, require_keys, wrong
from sova.files.reader import Entry, Reader
from sova.geometry.features import Feature
from sova.geometry.outlines import across, crosses_itself
from sova.geometry.twists import cross
from sova.model.units import factor

_PLANE_KEYS = frozenset({"normal", "outline", "keep_out"})
_CYLINDER_KEYS = ("axis", "length", "diameter")


def slack(reader: Reader) -> float:
    """How far off a surface a typed point may be: coordinates rounded to 0.01 mm, or to 0.001 in."""
    return 0.01 if reader.scope.units == "mm" else 0.025 * factor("mm", "in")


def read_features(document: Entry, reader: Reader) -> dict[str, Feature]:
    features: dict[str, Feature] = {}
    for name, entry in document["features"].items():
        features[name] = BROKEN
        with reader.mistakes.at("features", name):
            features[name] = reader.remember(("feature", name), partial(_feature, name, entry, reader))
    return features


def _feature(name: str, entry: Entry, reader: Reader) -> Feature:
    kind = entry["type"]
    if kind != "plane":
        require_keys(entry, f"a {kind}", _CYLINDER_KEYS, _PLANE_KEYS)
        origin, axis = reader.point(entry["origin"], "origin"), reader.direction(entry["axis"], "axis")
        for key in ("length", "diameter"):
            reader.positive(entry, key, "length")
        length, diameter = reader.scalar(entry["length"], "length"), reader.scalar(entry["diameter"], "diameter")
        return Feature(name, kind, origin, axis, length=length, diameter=diameter)

    require_keys(entry, "a plane", ("normal",), frozenset(_CYLINDER_KEYS))
    origin, normal = reader.point(entry["origin"], "origin"), reader.direction(entry["normal"], "normal")
    plane = Feature(name, "plane", origin, normal)
    outline = _polygon(entry["outline"], "outline", plane, reader) if "outline" in entry else None
    keep_out = tuple(_polygon(corners, "keep_out", plane, reader) for corners in entry.get("keep_out", ()))
    return Feature(name, "plane", origin, normal, outline, keep_out=keep_out)


def _polygon(raw: list[list[float | str]], key: str, plane: Feature, reader: Reader) -> np.ndarray:
    limits.require_within(len(raw), limits.OUTLINE_CORNERS, "corners")
    if len(raw) < 3:
        raise wrong(key, f"expected at least three corners, got {len(raw)}")
    corners = np.array([reader.point(corner, key) for corner in raw])
    heights = (corners - plane.origin) @ plane.direction
    gaps = np.abs(reader.scalars.approximate(heights))
    if gaps.max() > 5 * slack(reader):
        raise wrong(key, f"expected corners on the plane, got {brief(raw[gaps.argmax()])}, {gaps.max():.4g} off it")
    spokes = reader.scalars.approximate(corners - corners[0]).T
    longest = spokes[:, [np.abs(spokes).max(axis=0).argmax()]]
    if not np.abs(cross(spokes, longest)).max() > 1e-9 * np.sum(longest**2):
        raise wrong(key, "expected corners that enclose an area, got corners in one line")
    closed = len(raw) > 3 and raw[0] == raw[-1]  # a repeated corner would count twice in the mean
    on_plane: np.ndarray = (corners - np.outer(heights, plane.direction))[: -1 if closed else None]
    if not reader.scalars.symbolic and crosses_itself(on_plane @ across(plane.direction).T):
        reader.remarks.append(f"features.{plane.name}.{key}: its edges cross; list the corners in order round the face")
    return on_plane
