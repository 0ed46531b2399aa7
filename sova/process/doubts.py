"""Things in a plan that can be computed but are probably not meant."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sova.geometry.features import Feature
from sova.geometry.outlines import across, depth_inside
from sova.geometry.twists import cross
from sova.process.gauges import Gauge
from sova.process.locators import Locator
from sova.process.station import Station

NEARLY_SINGULAR = 50.0


def doubts(stations: Sequence[Station], amplifications: Sequence[float], part_size: float) -> Iterator[str]:
    for station, amplification in zip(stations, amplifications, strict=True):
        if amplification > NEARLY_SINGULAR:
            yield (
                f"{station.name}: the fixture is nearly singular: a locator error moves the part up to "
                f"{amplification:.0f} times as far. Spread the locators further apart"
            )
        for locator in station.locators:
            if (beyond := overhang(locator)) > 1e-5 * part_size:
                extent = "outline" if locator.feature.is_plane else "length"
                yield f"{station.name}.{locator.name}: lies {beyond:.4g} outside the {extent} of {locator.feature.name}"


def perfect_features(stations: Sequence[Station], stock: Collection[str], gauges: Mapping[str, Gauge]) -> Iterator[str]:
    """A feature that is neither cut yet nor given `errors` is perfect, which a slip in `cuts` makes it by accident."""
    first_cut: dict[str, int] = {}
    for stage, station in enumerate(stations, 1):
        for cut in station.cuts:
            first_cut.setdefault(cut.feature.name, stage)

    def is_perfect(name: str, stage: int) -> bool:
        return name not in stock and first_cut.get(name, stage + 1) > stage

    for stage, station in enumerate(stations):
        for name in dict.fromkeys(item.feature.name for item in station.locators if not item.feature.is_plane):
            if name in first_cut and is_perfect(name, stage):
                maker = stations[first_cut[name] - 1].name
                yield f"{station.name}: locates on {name}, which is first cut at {maker} and has no stock `errors`"
    for name, gauge in gauges.items():
        if all(is_perfect(feature, stage) for feature, stage, _ in gauge.terms):
            features = " and ".join(dict.fromkeys(feature for feature, _, _ in gauge.terms))
            yield f"{name}: cannot vary, for no station has cut {features} by then, and the stock has no `errors` there"


def pads_on_holes(
    features: Mapping[str, Feature], stock: Collection[str], stations: Sequence[Station]
) -> Iterator[str]:
    """A locator on a plane, at the mouth of a hole that is there by then."""
    cut = {cut.feature.name for station in stations for cut in station.cuts}
    holes = [item for item in features.values() if item.type == "hole"]
    if not holes:
        return
    present = np.array([item.name in stock or item.name not in cut for item in holes])
    origins, axes = np.array([item.origin for item in holes]), np.array([item.direction for item in holes])
    lengths, radii = np.array([(item.length, item.diameter / 2) for item in holes]).T
    for station in stations:
        held = [item.feature for item in station.locators if not item.feature.is_plane]
        for locator in (item for item in station.locators if item.feature.is_plane):
            if any(np.linalg.norm(cross(locator.at - item.origin, item.direction)) < 1e-6 for item in held):
                continue  # a stop on the axis that the fixture holds stands for a ring
            offsets = locator.at - origins
            along = np.sum(offsets * axes, axis=1)
            inside = np.sum(offsets**2, axis=1) - along**2 < radii**2
            at_mouth = np.minimum(np.abs(along), np.abs(along - lengths)) < 0.1 * radii
            for k in np.flatnonzero(present & inside & at_mouth)[:1]:
                yield f"{station.name}.{locator.name}: lies in the mouth of the hole {holes[k].name}"
        made = {cut.feature.name for cut in station.cuts}
        present |= [item.name in made for item in holes]


def overhang(locator: Locator) -> float:
    """How far a locator is outside its plane's outline, or past the end of its axis; negative inside."""
    feature = locator.feature
    if not feature.is_plane:
        along = float((locator.point - feature.origin) @ feature.direction)
        return max(-along, along - float(feature.length))
    if feature.outline is None:
        return 0.0
    flat = across(feature.direction).T
    return -float(depth_inside(feature.outline @ flat, locator.point[None] @ flat)[0])
