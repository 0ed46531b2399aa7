"""Reading `[[stations]]`, once fixtures and catalogue entries have been written out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from sova.errors import InputError, listed, unknown
from sova.files import schema
from sova.files.checking import BROKEN, AlreadyReportedError, Mistakes, Path, require_keys, wrong
from sova.files.features import slack
from sova.files.reader import Entry, Reader, lookup
from sova.files.sources import Declaration
from sova.geometry.features import Feature
from sova.geometry.twists import COMPONENTS, Transform
from sova.model.sources import Kind
from sova.process.locators import Locator, place
from sova.process.restraint import require_seated
from sova.process.station import Cut, Feeds, Station, Table


def declarations(document: Entry, mistakes: Mistakes) -> Iterator[Declaration]:
    """Every source of a process, in the order that the part meets them."""
    features = document["features"]

    def errors(table: Entry, prefix: str, path: Path, kind: Kind, station: str | None, feature: Any = None) -> Any:
        with mistakes.at(*path):
            for key in COMPONENTS:
                if key not in table:
                    continue
                if key == "size" and feature and feature["type"] == "plane":
                    mistakes.add((*path, key), "a plane has no size: expected x, y, z, rx, ry or rz")
                size = feature.get("diameter") if key == "size" and feature else None
                quantity: Any = "angle" if key[0] == "r" else "length"
                yield Declaration(f"{prefix}.{key}", (*path, key), table[key], kind, station, quantity, size)

    for name, feature in features.items():
        if feature is not BROKEN and "errors" in feature:
            yield from errors(feature["errors"], f"stock.{name}", ("features", name, "errors"), "stock", None, feature)
    for index, entry in enumerate(document["stations"]):
        path: Path = ("stations", index)
        if entry is BROKEN or entry["name"] is BROKEN:
            continue
        name = entry["name"]
        with mistakes.at(*path):
            for label, shared in entry.get("sources", {}).items():
                quantity = shared.get("quantity", "length")
                yield Declaration(f"{name}.{label}", (*path, "sources", label), shared, "fixture", name, quantity)
        with mistakes.at(*path):
            for label, locator in entry.get("locators", {}).items():
                if locator is not BROKEN and not schema.SOURCE_KEYS.isdisjoint(locator):
                    yield Declaration(f"{name}.{label}", (*path, "locators", label), locator, "fixture", name, "length")
        with mistakes.at(*path):
            machine, where = entry.get("machine", {}), (*path, "machine")
            yield from errors(machine, f"{name}.machine", where, "machine", name)
            yield from errors(machine.get("thermal", {}), f"{name}.thermal", (*where, "thermal"), "machine", name)
        with mistakes.at(*path):
            if table := entry.get("table", {}).get("errors"):
                where = (*path, "table", "errors")
                yield from errors(table, f"{name}.table", where, "machine", name)
                for label in _index_names(entry) if "index" in table else ():
                    # One entry of the file serves every stop, so allocation must give them one tolerance.
                    stop = (
                        table["index"]
                        if "same_as" in table["index"]
                        else {"group": f"{name}.table.index", **table["index"]}
                    )
                    yield Declaration(label, (*where, "index"), stop, "machine", name, "angle")
        with mistakes.at(*path):
            for label, tool in entry.get("tools", {}).items():
                where = (*path, "tools", label)
                yield from errors(tool, f"{name}.{label}", where, "tool", name, features.get(label))
                bending = tool.get("deflection", {})
                yield from errors(bending, f"{name}.{label}.deflection", (*where, "deflection"), "tool", name)


def _angles(entry: Entry) -> list[Any]:
    """The different table angles that a station's cuts use, as written."""
    angles = entry["table"].get("angles", {})
    return list(dict.fromkeys(angles.get(name, 0) for name in entry.get("cuts", ())))


def _index_names(entry: Entry) -> list[str]:
    labels = [angle.replace(" ", "") if isinstance(angle, str) else f"{angle + 0:g}" for angle in _angles(entry)]
    return [f"{entry['name']}.table.index{label}" for label in labels]


def feeds(prefix: str, errors: Entry, indices: Mapping[str, int]) -> Feeds:
    """Which source drives each component of a table of errors."""
    return tuple((k, _index(f"{prefix}.{key}", indices)) for k, key in enumerate(COMPONENTS) if key in errors)


def _index(name: str, indices: Mapping[str, int]) -> int:
    if name not in indices:  # a mistake beside it stopped its declaration
        raise AlreadyReportedError
    return indices[name]


def read_stations(
    document: Entry, features: Mapping[str, Feature], indices: Mapping[str, int], reader: Reader
) -> dict[str, Station]:
    stations: dict[str, Station] = {}
    for index, entry in enumerate(document["stations"]):
        with reader.mistakes.at("stations", index):
            name = entry["name"]
            if name in stations or name in ("", "stock"):
                raise wrong("name", f"expected a name of its own, got {name!r}, which is taken")
            stations[name] = BROKEN
            stations[name] = _station(entry, ("stations", index), features, indices, reader)
    return stations


def _station(
    entry: Entry, path: Path, features: Mapping[str, Feature], indices: Mapping[str, int], reader: Reader
) -> Station:
    name, mistakes = entry["name"], reader.mistakes
    parts: dict[str, Any] = {}
    with mistakes.at(*path, "setup"):
        parts["setup"] = reader.remember((name, "setup"), partial(_setup, entry.get("setup", {}), reader))
    with mistakes.at(*path, "table"):
        parts["table"] = _table(entry, indices, reader) if "table" in entry else None
    with mistakes.at(*path):
        parts["cuts"] = _cuts(entry, features, indices)
    with mistakes.at(*path, "locators"):
        locators = []
        for label, item in entry.get("locators", {}).items():
            with mistakes.at(*path, "locators", label):
                require_keys(item, "a locator", ("on", "at"), frozenset())
                feature = lookup(features, item["on"], "feature", "on")
                build = partial(_locator, entry, label, feature, indices, reader)
                locators.append(reader.remember((name, "locator", label), build, feature, item))
        if len(locators) == len(entry.get("locators", ())):
            if not reader.scalars.symbolic:
                require_seated(locators)
            parts["locators"] = tuple(locators)
    if len(parts) < 4:
        raise AlreadyReportedError
    used = {source for locator in entry["locators"].values() for source in locator.get("moved_by", ())}
    for label in entry.get("sources", {}).keys() - used:
        reader.remarks.append(f"{name}.{label}: no locator is `moved_by` it, so it has no effect")
    errors = entry.get("machine", {})
    machine = feeds(f"{name}.machine", errors, indices) + feeds(f"{name}.thermal", errors.get("thermal", {}), indices)
    return Station(name, machine=machine, scalars=reader.scalars, **parts)


def _setup(entry: Entry, reader: Reader) -> Transform:
    angles = [reader.degrees(raw, "rotation") for raw in entry.get("rotation", (0, 0, 0))]
    return Transform.from_angles(
        angles, reader.point(entry.get("translation", (0, 0, 0)), "translation"), reader.scalars
    )


def _table(entry: Entry, indices: Mapping[str, int], reader: Reader) -> Table:
    table, cuts = entry["table"], entry.get("cuts", ())
    require_keys(table, "a rotary table", ("axis",), frozenset())
    for name in table.get("angles", ()):
        if name not in cuts:
            raise wrong("angles", unknown("cut of this station", name, cuts))
    return Table(
        reader.point(table.get("origin", (0, 0, 0)), "origin"),
        reader.direction(table["axis"], "axis"),
        tuple(reader.degrees(raw, "angles") for raw in _angles(entry)),
        feeds(f"{entry['name']}.table", table.get("errors", {}), indices),
        tuple(indices.get(name) for name in _index_names(entry)),
    )


def _cuts(entry: Entry, features: Mapping[str, Feature], indices: Mapping[str, int]) -> tuple[Cut, ...]:
    require_keys(entry, "a station", ("cuts",), frozenset())
    names = entry["cuts"]
    mistakes = [wrong("cuts", unknown("feature", name, features)) for name in names if name not in features]
    if len(set(names)) < len(names):
        mistakes.append(wrong("cuts", f"expected each feature once, got {listed(names)}"))
    for name in entry.get("tools", ()):
        if name not in names:
            mistakes.append(wrong(f"tools.{name}", unknown("cut of this station", name, names)))
    if mistakes:
        raise InputError(error.mistakes[0] for error in mistakes)
    stops = _angles(entry) if "table" in entry else [0]
    angles = entry.get("table", {}).get("angles", {})
    cuts = []
    for name in names:
        tool, prefix = entry.get("tools", {}).get(name, {}), f"{entry['name']}.{name}"
        errors = feeds(prefix, tool, indices) + feeds(f"{prefix}.deflection", tool.get("deflection", {}), indices)
        cuts.append(Cut(lookup(features, name, "feature", "cuts"), errors, stops.index(angles.get(name, 0))))
    return tuple(cuts)


def _locator(station: Entry, label: str, feature: Feature, indices: Mapping[str, int], reader: Reader) -> Locator:
    entry, prefix = station["locators"][label], station["name"]
    moved = [(_index(f"{prefix}.{label}", indices), 1)] if not schema.SOURCE_KEYS.isdisjoint(entry) else []
    for name, gain in entry.get("moved_by", {}).items():
        lookup(station.get("sources", {}), name, "source of this station", "moved_by")
        moved.append((lookup(indices, f"{prefix}.{name}", "source", "moved_by"), reader.scalar(gain, "moved_by")))
    return place(
        label,
        feature,
        reader.point(entry["at"], "at"),
        reader.scalars,
        slack=slack(reader),
        direction=reader.direction(entry["direction"], "direction") if "direction" in entry else None,
        holds=entry.get("holds"),
        feeds=tuple(moved),
    )
