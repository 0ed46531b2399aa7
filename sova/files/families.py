"""A family of the catalogue as a choice: the price of each grade, and the spreads that it gives a station."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from sova.errors import InputError
from sova.files import schema
from sova.files.catalogue import Item
from sova.files.reader import Entry, Reader
from sova.geometry.twists import COMPONENTS

_MAY_DIFFER = frozenset({*schema.SPREAD_KEYS, "min_sigma", "max_sigma", "cost", "description"})


def options(station: str, named: Item, grades: Mapping[str, tuple[Item, Entry]], reader: Reader) -> dict[str, Any]:
    """`grades` has each entry, written out for the station. An option sets widths alone, so nothing else may differ."""
    found: dict[str, Any] = {}
    common = _beside_spreads(station, grades[named.name][1], reader)
    for name, (item, written) in grades.items():
        own = _beside_spreads(station, written, reader)
        if differing := [key for key in {**common, **own} if own.get(key) != common.get(key)]:
            raise InputError(
                f"{name} and {named.name} are of one family: expected them to differ in their spreads alone, but they "
                f"differ in {differing[0]}. Give them separate families, and weigh them as `alternatives`"
            )
        found[name] = {"price": item.price, "sigma": {}, "tolerance": {}}
        for source, entry in _sources(station, written):
            if "sigma" in entry or "tolerance" in entry:
                key = "sigma" if "sigma" in entry else "tolerance"
                found[name][key][source] = entry[key]
            elif (band := entry.get("plus_minus", entry.get("limits"))) is not None:
                width = f"abs(({band[0]}) - ({band[1]}))" if isinstance(band, list) else f"2*({band})"
                found[name]["tolerance"][source] = width
    return found if found[named.name]["sigma"] or found[named.name]["tolerance"] else {}


def _beside_spreads(station: str, written: Entry, reader: Reader) -> dict[str, Any]:
    rest: dict[str, Any] = {"thermal growth": written.get("machine", {}).get("thermal")}
    for source, entry in _sources(station, written):
        band = entry.get("plus_minus", entry.get("limits"))
        middle = sum(reader.value(end, source) for end in band) / 2 if isinstance(band, list) else 0.0
        has_spread = not set(schema.SPREAD_KEYS).isdisjoint(entry)
        # With a shape, `sigma` and a band give different widths.
        by_sigma = "sigma" in entry and "distribution" in entry
        rest[source] = (
            {k: v for k, v in entry.items() if k not in _MAY_DIFFER},
            round(middle, 12),
            has_spread,
            by_sigma,
        )
    return rest


def _sources(station: str, written: Entry) -> Iterator[tuple[str, Entry]]:
    machine = written.get("machine", {})
    yield from ((f"{station}.machine.{axis}", machine[axis]) for axis in COMPONENTS if axis in machine)
    for section in ("locators", "sources"):
        yield from ((f"{station}.{label}", entry) for label, entry in written.get(section, {}).items())
