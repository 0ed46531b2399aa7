"""Writing out a document's shorthands: catalogue entries, named fixtures, thermal growth and tool deflection."""

from __future__ import annotations

from typing import Any

from sova import limits
from sova.files import families
from sova.files.catalogue import Catalogue, Item
from sova.files.checking import BROKEN, Path, wrong
from sova.files.overrides import as_table, overridden
from sova.files.reader import Entry, Reader, lookup
from sova.geometry.twists import COMPONENTS

_HARDWARE_KEYS = ("type", "clearance", "surface", "tilt", "angle")  # of a fixture, whichever station it serves


def expanded(document: dict[str, Any], catalogue: Catalogue, reader: Reader) -> dict[str, Any]:
    """The document with only plain locators and sources. A station's own keys override what is written out."""
    if "stations" not in document:
        return document
    limits.require_within(len(document["stations"]), limits.STATIONS, "stations")
    expander = _Expander(document, catalogue, reader)
    stations = []
    for index, entry in enumerate(document["stations"]):
        stations.append(BROKEN)
        with reader.mistakes.at("stations", index):
            stations[index] = expander.station(entry, ("stations", index))
    choices = {"choices": expander.choices | document.get("choices", {})} if expander.choices else {}
    return {**document, "stations": stations, **choices}


class _Expander:
    def __init__(self, document: Entry, catalogue: Catalogue, reader: Reader) -> None:
        self._document, self._catalogue, self._reader = document, catalogue, reader
        self._earlier: dict[str, dict[str, Any]] = {"fixture": {}, "machine": {}}  # their keys, by station
        self.choices: dict[str, Any] = {}

    def station(self, entry: Entry, path: Path) -> dict[str, Any]:
        """A part with a mistake is marked `BROKEN`, so that the others are still checked."""
        station, mistakes = dict(entry), self._reader.mistakes
        station.pop("fixture", None)
        for kind, part in (("fixture", "locators"), ("machine", "machine")):
            if kind in entry:
                station[part] = self._earlier[kind][str(entry["name"])] = BROKEN
                with mistakes.at(*path, kind):
                    station |= self._equipment(entry, kind)
        with mistakes.at(*path, "table"):
            if "angles" in entry.get("table", ()):
                station["table"] = {**entry["table"], "angles": _spelled_alike(entry["table"]["angles"], self._reader)}
        with mistakes.at(*path, "tools"):
            for name, tool in entry.get("tools", {}).items():
                with mistakes.at(*path, "tools", name, "deflection"):
                    if "deflection" in tool:
                        station["tools"] = {**station["tools"], name: {**tool, "deflection": {}}}
                        station["tools"][name]["deflection"] = _deflection(tool["deflection"], self._reader)
        return station

    def _equipment(self, entry: Entry, kind: str) -> dict[str, Any]:
        name, units = as_table(entry[kind]).get("catalogue"), self._reader.scope.units
        item = None if name is None else self._catalogue.item(kind, name, units)
        keys = self._keys(entry, kind, item)
        written = self._written_out(entry, kind, keys)
        if item and "same_as" not in keys and (rivals := self._catalogue.rivals(item, units)):
            grades = {r.name: (r, self._written_out(entry, kind, self._keys(entry, kind, r))) for r in rivals}
            if options := families.options(entry["name"], item, grades, self._reader):
                self.choices[f"{entry['name']}.{kind}"] = options
        self._earlier[kind][entry["name"]] = keys
        return written

    def _keys(self, entry: Entry, kind: str, item: Item | None) -> dict[str, Any]:
        own = {key: value for key, value in as_table(entry[kind]).items() if key != "catalogue"}
        if "same_as" not in own:
            return overridden(item.keys, own) if item else own
        earlier = {name: keys for name, keys in self._earlier[kind].items() if name != entry["name"]}
        master = lookup(earlier, own["same_as"], f"earlier station with a `{kind}`", "same_as")
        if kind == "machine":
            shared = {axis: {"same_as": f"{own['same_as']}.machine.{axis}"} for axis in COMPONENTS if axis in master}
            return overridden(shared | {key: master[key] for key in ("thermal",) if key in master}, own)
        hardware = {key: master[key] for key in _HARDWARE_KEYS if key in master}
        for key in _HARDWARE_KEYS:
            if key in own and own[key] != hardware.get(key):
                raise wrong(key, f"this is the fixture of {own['same_as']}: expected no `{key}` here, or the same one")
        return hardware | own

    def _written_out(self, entry: Entry, kind: str, keys: dict[str, Any]) -> dict[str, Any]:
        if kind == "machine":
            growth = {"thermal": _growth(keys["thermal"], self._reader)} if "thermal" in keys else {}
            return {"machine": keys | growth}
        from sova.files.workholding.fixtures import written_out

        return written_out(keys, entry, self._document, self._reader)


def _spelled_alike(angles: Entry, reader: Reader) -> dict[str, Any]:
    """One stop of a table has one error of index, whether it is written 180, "180 deg" or -180."""
    stops: dict[float, float] = {0.0: 0.0}
    spelled = {}
    for name, raw in angles.items():
        reads = reader.scope.reads
        degrees = round(reader.degrees(raw, "angles"), 10)
        spelled[name] = raw if reader.scope.reads > reads else stops.setdefault(round(degrees % 360, 9), degrees)
    return spelled


def _growth(thermal: Entry, reader: Reader) -> dict[str, Any]:
    """A length that warms by `rise` kelvins grows by length × rise × expansion."""
    means = {}
    for axis in "xyz":
        if axis in thermal:
            entry = thermal[axis]
            for key in ("length", "rise", "expansion"):
                reader.value(entry[key], f"thermal.{axis}.{key}", "length" if key == "length" else "number")
            if abs(reader.number(entry, "expansion")) > 1e-3:
                cause = f"expected a strain per kelvin, such as 11.5e-6 for steel, got {entry['expansion']}"
                raise wrong(f"thermal.{axis}.expansion", cause)
            means[axis] = {"mean": f"({entry['length']}) * ({entry['rise']}) * ({entry['expansion']})"}
    return means


def _deflection(entry: Entry, reader: Reader) -> dict[str, Any]:
    """A tool gives way along the force on it."""
    reader.positive(entry, "stiffness")
    for raw in entry["force"]:
        reader.value(raw, "force", "number")
    forces = zip("xyz", entry["force"], strict=True)
    return {axis: {"mean": f"({force}) / ({entry['stiffness']})"} for axis, force in forces if force != 0}
