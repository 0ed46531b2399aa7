"""Fixtures that hold the part by an axis."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from sova.arrays import Array
from sova.errors import InputError, brief
from sova.files.checking import require_keys, wrong
from sova.files.workholding import spots
from sova.files.workholding.draft import Draft, Drawn, pushes
from sova.files.workholding.prismatic import seat
from sova.files.workholding.terms import Term, dot, square_to, unit, values, vector
from sova.geometry.twists import cross
from sova.process.datum_frames import parallel

_BLOCKS_AT = (0.15, 0.85)  # of the length, where one shaft lies in both


def v_blocks(draft: Draft) -> None:
    shafts = _held(draft, ("shaft",))
    if len(shafts) == 1:
        places = [(shafts[0], point) for point in _grip(draft, shafts[0], _BLOCKS_AT)]
    else:
        require_keys(draft.entry, "a fixture on two shafts", (), frozenset({"grip"}))
        places = [(shaft, shaft.along(shaft.length / 2)) for shaft in shafts]
    half = Term.radians(draft.entry.get("angle", 90), "angle", draft.reader) / 2
    if not 0 < half.value < math.pi / 2:
        raise wrong(
            "angle", f"expected the V's included angle, between 0 and 180 degrees, got {brief(draft.entry['angle'])}"
        )
    # The blocks are numbered from the stop, so that each keeps its name when the shaft is turned end for end.
    stop, axis = draft.plane("stop").origin, shafts[0].direction
    places.sort(key=lambda place: round(abs(((place[1] - stop) @ axis).value), 9))
    up = _up(draft, axis)
    side: Array = cross(up, axis) * math.copysign(1, ((places[1][1] - places[0][1]) @ axis).value)
    for number, (shaft, centre) in enumerate(places, 1):
        for flank, sign in (("left", 1), ("right", -1)):
            outward = side * (half.through("cos") * sign) - up * half.through("sin")
            draft.locator(f"v{number}_{flank}", shaft, centre + outward * shaft.radius)
    _stop(draft, shafts[0])
    _clock(draft, shafts[0])


def chuck(draft: Draft) -> None:
    """Three jaws centre the part, so one that stands proud by e moves the axis by 2e/3, whatever the diameter."""
    held = _held(draft, most=1)[0]
    first, second = draft.across(held.direction).values()
    if "up" in draft.entry:
        spindle, first = cross(first, second), _up(draft, held.direction)
        second = cross(spindle, first)
    gain = -2 / 3 if held.feature.type == "shaft" else 2 / 3
    turns = ((1.0, 0.0), (-0.5, math.sqrt(0.75)), (-0.5, -math.sqrt(0.75)))
    _centred(draft, held, {f"jaw{k}": (first * cos + second * sin) * gain for k, (cos, sin) in enumerate(turns, 1)})


def collet(draft: Draft) -> None:
    held = _held(draft, most=1)[0]
    _centred(draft, held, {f"offset_{letter}": way for letter, way in draft.across(held.direction).items()})


def _centred(draft: Draft, held: Drawn, shifts: dict[str, Array]) -> None:
    """A long grip holds the axis and a `stop` the length. With a `plane`, that face seats and the grip only centres."""
    if ("stop" in draft.entry) == ("plane" in draft.entry):
        raise InputError("expected either `stop` (the grip aligns the part) or `plane` (a face does), and not both")
    for label in shifts:
        draft.shared_error(label)
    ends = _grip(draft, held, (0.0, 1.0))
    middle = (ends[0] + ends[1]) / 2
    if "plane" in draft.entry:
        seat(draft, draft.plane("plane"), "rest", whole=True)
        places, tilts = {"grip": middle}, {}
    else:
        places, tilts = {"grip1": ends[0], "grip2": ends[1]}, draft.tilts("tilt", held.direction)
    for (place, point), (letter, way) in product(places.items(), draft.across(held.direction).items()):
        lever = draft.placed(f"{place}_{letter}", point) - middle
        moved_by = {label: shift @ way for label, shift in shifts.items()} | pushes(tilts, lever, way)
        draft.locator(f"{place}_{letter}", held, point, way, moved_by=moved_by, perfect=True)
    if "stop" in draft.entry:
        _stop(draft, held)
    _clock(draft, held)


def centres(draft: Draft) -> None:
    """The headstock's centre is in the first feature, or at a single one's origin. It also sets the length."""
    held = _held(draft)
    head, tail = held[0], held[-1]
    points = max(product(head.ends, tail.ends), key=lambda pair: np.linalg.norm(values(pair[1] - pair[0])).round(9))
    for label, feature, point in zip(("head", "tail"), (head, tail), points, strict=True):
        for letter, way in draft.across(head.direction).items():
            draft.locator(f"{label}_{letter}", feature, point, way)
    if "stop" in draft.entry:
        _stop(draft, head)
    else:
        towards_tail = head.direction * math.copysign(1, ((points[1] - points[0]) @ head.direction).value)
        draft.locator("head_depth", head, points[0], towards_tail, holds="slide")
    _clock(draft, head)


def _held(draft: Draft, types: tuple[str, ...] = ("hole", "shaft"), most: int = 2) -> list[Drawn]:
    names = draft.entry["on"]
    names = [names] if isinstance(names, str) else names
    if len(names) > most:
        raise wrong("on", f"expected {'one feature' if most == 1 else 'one or two features'}, got {len(names)}")
    held = [draft.cylinder("on", name, types) for name in names]
    if not parallel(held[0].feature.direction, held[-1].feature.direction):
        raise wrong("on", f"expected features with parallel axes, got {names[0]!r} and {names[-1]!r}")
    return held


def _grip(draft: Draft, held: Drawn, fractions: tuple[float, float]) -> list[Array]:
    """Two points on the axis: at the distances in `grip`, or at these fractions of the length."""
    if "grip" not in draft.entry:
        return [held.along(held.length * fraction) for fraction in fractions]
    start, end = vector(draft.entry["grip"], "grip", draft.reader)
    if not start.value < end.value:
        raise wrong(
            "grip", f"expected [from, to] along {held.name!r} from its origin, got {brief(draft.entry['grip'])}"
        )
    return [held.along(start), held.along(end)]


def _up(draft: Draft, axis: Array) -> Array:
    given = vector(draft.entry["up"], "up", draft.reader)
    up = square_to(given, axis)
    if not np.linalg.norm(values(up)) > 0.999 * np.linalg.norm(values(given)):
        raise wrong("up", f"expected a direction across the axis, got {brief(draft.entry['up'])}")
    return unit(up)


def _stop(draft: Draft, held: Drawn) -> None:
    """It touches where the axis meets the face, which is where a ring against a shoulder acts too."""
    face = draft.plane("stop")
    slope = dot(held.direction, face.direction)
    if abs(slope.value) < 0.5:
        raise wrong("stop", f"expected a face across the axis of {held.name!r}, but {face.name!r} lies along it")
    draft.locator("stop", face, held.along(((face.origin - held.origin) @ face.direction) / slope))


def _clock(draft: Draft, held: Drawn) -> None:
    """Stop the turn on a flat or a hole, as far out as can be. With neither, friction holds it without error."""
    if "clock" not in draft.entry:
        rim = held.along(held.length / 2) + next(iter(draft.across(held.direction).values())) * held.radius
        draft.locator("turn", held, rim, holds="turn", perfect=True)
        return
    feature = draft.drawn("clock")
    is_plane = feature.feature.is_plane

    def way(point: Array) -> Array:
        swing = cross(held.direction, point - held.origin)
        return feature.direction * (swing @ feature.direction) if is_plane else square_to(swing, feature.direction)

    points = spots.spots(feature, 1) if is_plane else feature.ends
    point = max(points, key=lambda point: np.linalg.norm(values(way(point))).round(9))
    if np.linalg.norm(values(way(point))) < 1e-3 * held.radius.value:
        raise wrong("clock", f"{feature.name!r} cannot stop a turn about the axis of {held.name!r}")
    draft.locator("clock", feature, point, None if is_plane else unit(way(point)))
