"""Writing out a document's shorthands: catalogue entries, named fixtures, thermal growth and tool deflection."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sova.errors import InputError
from sova.files.catalogue import Catalogue, Item
from sova.files.checking import BROKEN, Path, wrong
from sova.files.overrides import as_table, overridden
from sova.files.reader import Entry, Reader
from sova.geometry.twists import COMPONENTS


def expanded(document: dict[str, Any], catalogue: Catalogue, reader: Reader) -> dict[str, Any]:
    """The document with only plain locators and sources. A station's own keys override what is written out."""
    if "stations" not in document:
        return document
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
        self.choices: dict[str, Any] = {}

    def station(self, entry: Entry, path: Path) -> Any:
        station, mistakes = dict(entry), self._reader.mistakes
        troubles = len(mistakes.found) + mistakes.skipped
        for kind in ("fixture", "machine"):
            if kind in entry:
                with mistakes.at(*path, kind):
                    station |= self._equipment(entry, kind)
        for name, tool in entry.get("tools", {}).items():
            if "deflection" in tool:
                with mistakes.at(*path, "tools", name, "deflection"):
                    bent = {**tool, "deflection": _deflection(tool["deflection"], self._reader)}
                    station["tools"] = {**station["tools"], name: bent}
        station.pop("fixture", None)
        return station if troubles == len(mistakes.found) + mistakes.skipped else BROKEN

    def _equipment(self, entry: Entry, kind: str) -> dict[str, Any]:
        name, units = as_table(entry[kind]).get("catalogue"), self._reader.scope.units
        item = None if name is None else self._catalogue.item(kind, name, units)
        written = self._written_out(entry, kind, item)
        if item and (rivals := self._catalogue.rivals(item, units)):
            options = {rival.name: _option(entry["name"], self._written_out(entry, kind, rival)) for rival in rivals}
            sources = {name: {*option["sigma"], *option["tolerance"]} for name, option in options.items()}
            for rival in rivals:
                options[rival.name]["price"] = rival.price
                if sources[rival.name] != sources[item.name]:
                    raise InputError(
                        f"{rival.name} and {item.name} are of one family: expected them to list the same errors"
                    )
            if sources[item.name]:
                self.choices[f"{entry['name']}.{kind}"] = options
        return written

    def _written_out(self, entry: Entry, kind: str, item: Item | None) -> dict[str, Any]:
        own = {key: value for key, value in as_table(entry[kind]).items() if key != "catalogue"}
        keys = overridden(item.keys, own) if item else own
        if kind == "machine":
            growth = {"thermal": _growth(keys["thermal"], self._reader)} if "thermal" in keys else {}
            return {"machine": keys | growth}
        from sova.files.workholding.fixtures import written_out

        draft = written_out(keys, self._document, self._reader)
        return {
            "locators": _each_overridden(draft.locators, entry.get("locators", {})),
            "sources": _each_overridden(draft.sources, entry.get("sources", {})),
        }


def _each_overridden(base: Entry, overrides: Entry) -> dict[str, Any]:
    return {name: overridden(base.get(name, {}), overrides.get(name, {})) for name in {**base, **overrides}}


def _option(station: str, written: Entry) -> dict[str, Any]:
    """The spreads that one grade of equipment would give the station's sources."""
    option: dict[str, Any] = {"sigma": {}, "tolerance": {}}
    for name, entry in _sources(station, written):
        if "sigma" in entry or "tolerance" in entry:
            key = "sigma" if "sigma" in entry else "tolerance"
            option[key][name] = entry[key]
        elif "plus_minus" in entry or "limits" in entry:
            band = entry.get("plus_minus", entry.get("limits"))
            option["tolerance"][name] = f"abs(({band[0]}) - ({band[1]}))" if isinstance(band, list) else f"2*({band})"
    return option


def _sources(station: str, written: Entry) -> Iterator[tuple[str, Entry]]:
    machine = written.get("machine", {})
    yield from ((f"{station}.machine.{axis}", machine[axis]) for axis in COMPONENTS if axis in machine)
    for section in ("locators", "sources"):
        yield from ((f"{station}.{label}", entry) for label, entry in written.get(section, {}).items())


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
