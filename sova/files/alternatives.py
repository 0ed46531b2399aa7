"""`[alternatives]`: other plans for the same part, each written as what differs from the file's own."""

from __future__ import annotations

from typing import Any

from sova.errors import InputError, Mistake, listed, unknown
from sova.files.checking import wrong
from sova.files.definition import Definition
from sova.files.overrides import as_table, overridden
from sova.files.reader import Entry
from sova.model.model import Model
from sova.model.parameters import Scope
from sova.process.process import Process


def alternative_names(definition: Definition) -> list[str]:
    return list(definition.document.get("alternatives", ()))


def with_alternative(definition: Definition, name: str) -> Definition:
    """A definition of that plan alone. It keeps the file's comments wherever the stations keep their order."""
    own = definition.build({})  # the file's own mistakes come first
    document = definition.document
    if name not in alternative_names(definition):
        raise InputError(unknown("alternative", name, alternative_names(definition)), definition.file)
    plan = document["alternatives"][name]
    edits: dict[Any, Any] = {("alternatives",): None, ("name",): f"{document.get('name', 'Unnamed model')}, {name}"}
    try:
        for parameter, value in plan.get("parameters", {}).items():
            if parameter not in document.get("parameters", ()):
                raise wrong("parameters", unknown("parameter", parameter, document.get("parameters", ())))
            if (
                own.parameters[parameter].quantity == "angle"
                and Scope(own.units, own.parameters).quantity(value) != "angle"
            ):
                raise wrong(
                    f"parameters.{parameter}",
                    f'it has a unit in the file: expected one here too, such as "{value} deg"',
                )
            ranged = isinstance(document["parameters"][parameter], dict)
            edits[("parameters", parameter, "value") if ranged else ("parameters", parameter)] = value
        if "stations" in plan or "order" in plan:
            edits |= _station_edits(document.get("stations", []), plan, definition.expanded)
        other = definition.edited(edits)
        _require_as_complete(own, other.build({}))
    except InputError as error:
        mistakes = (Mistake(f"alternatives.{name}.{item.place}", item.cause) for item in error.mistakes)
        raise InputError(mistakes, definition.file) from None
    return other


def _require_as_complete(own: Model, other: Model) -> None:
    """A plan must not win by leaving out a cut, or the errors of a fixture."""
    if not (isinstance(own.engine, Process) and isinstance(other.engine, Process)):
        return
    cut = [
        {item.feature.name for station in model.stations for item in station.cuts}
        for model in (own.engine, other.engine)
    ]
    if lost := sorted(cut[0] - cut[1]):
        raise wrong(
            "stations", f"expected a cut of every feature that the file's own plan cuts, got none of {listed(lost)}"
        )
    erring = {station.name for station in own.engine.stations if any(item.feeds for item in station.locators)}
    for station in other.engine.stations:
        if station.name in erring and not any(item.feeds for item in station.locators):
            cause = "its locators have errors in the file's own plan: expected some here too, or sigma = 0"
            raise wrong(f"stations.{station.name}", cause)


def _station_edits(stations: list[Entry], plan: Entry, expanded: Entry) -> dict[Any, Any]:
    before = {station["name"]: station for station in stations}
    changes = plan.get("stations", {})
    order = plan.get("order", list(before))
    for name in order:
        if name not in before and name not in changes:
            raise wrong("order", unknown("station", name, [*before, *changes]))
    if len(set(order)) < len(order) or not order:
        raise wrong("order", f"expected stations, each once, got {listed(order) or 'none'}")
    for name in changes:
        if name not in order:
            raise wrong("stations", unknown("station", name, order) + " (a new one must be in `order`)")
    held_by = {station["name"]: station["locators"] for station in expanded.get("stations", ())}
    after = [_changed(before.get(name, {"name": name}), changes.get(name, {}), held_by.get(name, {})) for name in order]
    _require_tools(before, after, changes)
    if order != list(before):
        return {("stations",): after}
    return {
        ("stations", index, key): new.get(key)
        for index, (old, new) in enumerate(zip(stations, after, strict=True))
        for key in {**old, **new}
        if old.get(key) != new.get(key)
    }


def _changed(station: Entry, change: Entry, held_by: Entry) -> dict[str, Any]:
    """A new `fixture`, or six whole locators with a new name among them, replace the workholding. The rest merges."""
    base = dict(station)
    locators = change.get("locators", {})
    if "fixture" in change:
        base = {key: value for key, value in base.items() if key not in ("fixture", "locators", "sources")}
    elif sum("on" in entry and "at" in entry for entry in locators.values()) >= 6 and locators.keys() - held_by.keys():
        base.pop("fixture", None)
        base["locators"] = {name: entry for name, entry in base.get("locators", {}).items() if name in locators}
    if "machine" in change:
        change = {**change, "machine": as_table(change["machine"])}
        base["machine"] = (
            {} if {"catalogue", "same_as"} & change["machine"].keys() else as_table(base.get("machine", {}))
        )
    if "cuts" in change:
        if "tools" in base:
            base["tools"] = {name: tool for name, tool in base["tools"].items() if name in change["cuts"]}
        if "angles" in base.get("table", ()):
            angles = {name: angle for name, angle in base["table"]["angles"].items() if name in change["cuts"]}
            base["table"] = {**base["table"], "angles": angles}
    return overridden(base, change)


def _require_tools(before: dict[str, Entry], after: list[dict[str, Any]], changes: Entry) -> None:
    """A cut that moves must not shed its tool's errors unnoticed, for that would flatter the plan."""
    tooled = {name for station in before.values() for name in station.get("tools", ())}
    for station in after:
        old = before.get(station["name"], {}).get("cuts", ())
        for name in changes.get(station["name"], {}).get("cuts", ()):
            if name in tooled and name not in old and name not in station.get("tools", ()):
                cause = f"{name} has tool errors in the file's own plan: expected them here too, or `{{}}` for none"
                raise wrong(f"stations.{station['name']}.tools.{name}", cause)
