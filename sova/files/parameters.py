"""Reading `[parameters]`, with the overrides of `--set`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sova.errors import InputError, brief, unknown
from sova.files.checking import BROKEN, Mistakes
from sova.files.reader import Entry, Reader
from sova.model.formulas import parse
from sova.model.parameters import Parameter, Scope, in_dependency_order


def read_parameters(document: Entry, settings: Mapping[str, Any], reader: Reader, into: dict[str, Parameter]) -> None:
    """Fill `into`, which is the reader's scope, each parameter after those that it reads."""
    mistakes = reader.mistakes
    entries: dict[str, Entry] = {}
    with mistakes.at("parameters"):
        for name, raw in document.get("parameters", {}).items():
            entries[name] = raw if isinstance(raw, dict) else {"value": raw}
    raws = {name: entry["value"] for name, entry in entries.items()} | _overrides(settings, entries, mistakes)
    into.update(dict.fromkeys(entries, BROKEN))

    needs: dict[str, tuple[str, ...]] = {}
    for name, raw in raws.items():
        with mistakes.at("parameters", name):
            needs[name] = parse(raw).names if isinstance(raw, str) else ()
    with mistakes.at("parameters"):
        for name in in_dependency_order(needs, "parameters") if any(needs.values()) else needs:
            with mistakes.at("parameters", name):
                into[name] = _parameter(raws[name], entries[name], reader, into, name in settings)
    for name, entry in entries.items():
        if "min" in entry or "max" in entry:
            with mistakes.at("parameters", name):
                into[name] = _with_range(into[name], entry, reader, name)


def _overrides(settings: Mapping[str, Any], entries: Mapping[str, Entry], mistakes: Mistakes) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for name, raw in settings.items():
        if name not in entries:
            mistakes.add(("--set",), unknown("parameter", name, entries))
        elif isinstance(raw, str):
            overrides[name] = raw
        elif hasattr(raw, "__float__") and math.isfinite(raw):
            overrides[name] = float(raw)
        else:
            mistakes.add(("--set", name), f"expected a finite number, got {brief(raw)}")
    return overrides


def _parameter(raw: Any, entry: Entry, reader: Reader, known: Entry, overridden: bool) -> Parameter:
    scope: Scope = reader.scope
    quantity = scope.quantity(raw)
    if overridden:
        # The formulas that use a parameter rely on its quantity, so an override keeps the file's.
        written = _written_quantity(entry["value"], scope, known)
        if written == "angle" and quantity == "number" and isinstance(raw, str):
            raise InputError(f'it is an angle with a unit in the file: expected one here too, such as "{raw} deg"')
        if written == "number" and quantity == "angle":
            reader.remarks.append(
                f"{raw!r} replaces a bare number, and formulas will get it in radians: check any that expect degrees"
            )
        quantity = quantity if written == "number" else written
    formula = parse(raw) if isinstance(raw, str) else None
    derived = formula is not None and any(other in known for other in formula.names)
    value = reader.value(raw, "", None if quantity == "number" else quantity)
    return Parameter(value, quantity=quantity, formula=formula if derived else None)


def _written_quantity(raw: Any, scope: Scope, known: Entry) -> Any:
    waiting = isinstance(raw, str) and any(known.get(other) is BROKEN for other in parse(raw).names)
    return "number" if waiting else scope.quantity(raw)


def _with_range(parameter: Parameter, entry: Entry, reader: Reader, name: str) -> Parameter:
    if "min" not in entry or "max" not in entry:
        raise InputError("expected both `min` and `max`, got one")
    expected = None if parameter.quantity == "number" else parameter.quantity
    low, high = reader.number(entry, "min", expected), reader.number(entry, "max", expected)
    if low > high:
        raise InputError(f"expected `min` below `max`, got {low:g} and {high:g}")
    if not low <= parameter.value <= high:
        reader.remarks.append(f"parameters.{name}: {parameter.value:g} is outside its range, {low:g} to {high:g}")
    return replace(parameter, min=low, max=high)
