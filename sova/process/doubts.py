"""Things in a plan that can be computed but are probably not meant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sova.geometry.outlines import across, depth_inside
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
