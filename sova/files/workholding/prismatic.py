"""Fixtures that seat the part on a plane."""

from __future__ import annotations

import numpy as np

from sova.arrays import Array
from sova.files.checking import require_keys, wrong
from sova.files.workholding import spots
from sova.files.workholding.draft import Draft, Drawn, pushes
from sova.files.workholding.terms import Term, square_to, unit, values
from sova.geometry.twists import cross
from sova.process.datum_frames import parallel


def three_two_one(draft: Draft) -> None:
    _on_three_planes(draft, "primary", "secondary", "tertiary")


def vice(draft: Draft) -> None:
    """The clamping force presses the part flat on the fixed jaw, so that is the primary datum."""
    _on_three_planes(draft, "jaw", "floor", "stop")


def surface(draft: Draft) -> None:
    """Only the three freedoms of a plane; the station lists three more locators."""
    seat(draft, draft.plane("plane"), "rest", whole=True)


def _on_three_planes(draft: Draft, first: str, second: str, third: str) -> None:
    primary, secondary, tertiary = (draft.plane(key) for key in (first, second, third))
    seat(draft, primary, first, whole=bool(draft.entry.get("surface")))
    for number, point in enumerate(spots.widest_pair(secondary, primary.feature.direction), 1):
        draft.locator(f"{second}{number}", secondary, point)
    draft.locator(third, tertiary, spots.middle(tertiary))


def seat(draft: Draft, plane: Drawn, label: str, *, whole: bool) -> None:
    """On three pads with an error each or, if `whole`, on one flat surface with a height and two tilts."""
    points = spots.widest_triangle(plane)
    if not whole:
        require_keys(draft.entry, "a fixture without `surface = true`", (), frozenset({"tilt"}))
        for number, point in enumerate(points, 1):
            draft.locator(f"{label}{number}", plane, point)
        return
    draft.shared_error("seat")
    tilts = draft.tilts("seat", plane.direction)
    centre = plane.corners.sum(axis=0) / len(plane.corners)
    for number, point in enumerate(points, 1):
        moved_by = {
            "seat": Term(1.0),
            **pushes(tilts, draft.placed(f"{label}{number}", point) - centre, -plane.direction),
        }
        draft.locator(f"{label}{number}", plane, point, moved_by=moved_by, perfect=True)


def pins(draft: Draft) -> None:
    """A round pin holds two freedoms. The diamond pin is relieved along the line between them, and holds one."""
    plane = draft.plane("plane")
    round_hole, diamond_hole = (draft.cylinder(key, types=("hole",)) for key in ("round", "diamond"))
    seat(draft, plane, "rest", whole=bool(draft.entry.get("surface")))
    first, second = (_mouth(hole, plane) for hole in (round_hole, diamond_hole))
    between = square_to(second - first, round_hole.direction)
    if np.linalg.norm(values(between)) < 1e-3 * round_hole.radius.value:
        raise wrong("diamond", f"expected a hole apart from {round_hole.name!r}, got {diamond_hole.name!r} on its axis")
    if not parallel(round_hole.feature.direction, diamond_hole.feature.direction):
        raise wrong("diamond", f"expected a hole parallel to {round_hole.name!r}, but {diamond_hole.name!r} is not")
    along = unit(between)
    inward = round_hole.direction * (-1 if round_hole.feature.direction @ plane.feature.direction > 0 else 1)
    sideways = cross(inward, along)
    contacts = {
        "round_along": (round_hole, first, along),
        "round_across": (round_hole, first, sideways),
        "diamond": (diamond_hole, second, sideways),
    }
    has_play = "clearance" in draft.entry and draft.reader.positive(draft.entry, "clearance", "length", or_zero=True)
    for label, (hole, point, direction) in contacts.items():
        if has_play:
            # Each loading lands anew, so a fixture that serves two stations does not share this error.
            play = {"tolerance": draft.entry["clearance"], "distribution": "uniform", "fixed": True}
            draft.sources[f"{label}_play"] = play
        draft.locator(label, hole, point, direction, moved_by={f"{label}_play": 1})


def _mouth(hole: Drawn, plane: Drawn) -> Array:
    """The end of a hole that its pin enters."""
    return min(hole.ends, key=lambda end: abs(((end - plane.origin) @ plane.direction).value))
