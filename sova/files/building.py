"""From a checked document to a `Model`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from sova import limits
from sova.errors import InputError, brief, unknown
from sova.files import gauges, stations
from sova.files.bands import read_requirement
from sova.files.checking import require_keys, wrong
from sova.files.features import read_features
from sova.files.reader import Entry, Reader
from sova.files.sources import Declaration, SourceTable, read_sources
from sova.model.characteristics import Characteristic, Requirement
from sova.model.formulas import Formula, parse
from sova.model.parameters import in_dependency_order
from sova.model.units import Quantity
from sova.model.zones import Zone
from sova.process.gauges import Gauge
from sova.process.process import Process
from sova.stack.stack import Network, Stack
from sova.stack.tape import Tape

_NAMED_SECTIONS = ("parameters", "dimensions", "unknowns", "attributes")


def source_table(document: Entry, reader: Reader) -> SourceTable:
    def read() -> SourceTable:
        if "dimensions" in document:
            entries = document["dimensions"].items()
            declared = [Declaration(name, ("dimensions", name), entry, "dimension") for name, entry in entries]
        else:
            declared = list(stations.declarations(document, reader.mistakes))
        size = len(declared) * len(document["characteristics"])
        limits.require_within(size, limits.MATRIX_ENTRIES, "sensitivities (sources times characteristics)")
        return read_sources(declared, reader)

    return reader.remember("sources", read)


def build_process(document: Entry, table: SourceTable, reader: Reader) -> tuple[Process, list[Characteristic]]:
    """With symbolic scalars, zones are left out, for they have no derivative."""
    features = read_features(document, reader)
    line = stations.read_stations(document, features, table.indices, reader)
    same_features = reader.remember("features", object, *features.values())
    read: dict[str, Gauge] = {}
    characteristics = []
    for name, entry in document["characteristics"].items():
        with reader.mistakes.at("characteristics", name):
            if reader.scalars.symbolic:
                if gauges.is_smooth(entry):
                    read[name] = gauges.read_gauge(entry, document, features, reader)
                continue
            build = partial(_measured, name, document, features, reader)
            read[name], characteristic = reader.remember(("characteristic", name), build, same_features)
            characteristics.append(characteristic)
    reader.mistakes.raise_any()
    stock = reader.remember("stock", partial(_stock, document, table))
    angular = tuple(source.quantity == "angle" for source in table.sources)
    return Process(features, stock, tuple(line.values()), read, angular, reader.scalars), characteristics


def _stock(document: Entry, table: SourceTable) -> dict[str, Any]:
    raw = {name: entry["errors"] for name, entry in document["features"].items() if "errors" in entry}
    return {name: stations.feeds(f"stock.{name}", errors, table.indices) for name, errors in raw.items()}


def _measured(name: str, document: Entry, features: Entry, reader: Reader) -> tuple[Gauge, Characteristic]:
    entry = document["characteristics"][name]
    gauge = gauges.read_gauge(entry, document, features, reader)
    quantity: Quantity = "length" if gauge.is_length else "angle"
    return gauge, _characteristic(name, entry, float(gauge.nominal) + 0.0, quantity, gauge.zone, reader)


def _characteristic(
    name: str, entry: Entry, nominal: float, quantity: Quantity, zone: Zone | None, reader: Reader
) -> Characteristic:
    kind, expected = entry.get("type", "formula"), None if quantity == "number" else quantity
    requirement: Requirement | None
    if kind == "stock-removal":
        require_keys(
            entry, "stock removal, which has a `min`,", (), frozenset({"tolerance", "plus_minus", "max", "limits"})
        )
        requirement = read_requirement(entry, reader, expected, nominal) or Requirement(low=0.0)
    else:
        requirement = read_requirement(entry, reader, expected, nominal, upper_only=zone is not None)
    if requirement and "limits" in entry and not requirement.holds(nominal, nominal):
        reader.remarks.append(
            f"characteristics.{name}: its nominal, {nominal:g}, is outside its limits, which are absolute"
        )
    loss = reader.positive(entry, "loss", or_zero=True) if "loss" in entry else None
    target = reader.number(entry, "target", expected) if "target" in entry else None
    return Characteristic(name, kind, nominal, quantity, requirement, zone, loss, target)


def build_stack(document: Entry, table: SourceTable, reader: Reader) -> tuple[Stack, list[Characteristic]]:
    mistakes = reader.mistakes
    network = reader.remember("network", partial(_network, document, reader))
    starts = {}
    for name, entry in document.get("unknowns", {}).items():
        with mistakes.at("unknowns", name):
            starts[name] = reader.number(entry, "start")
    nominals = dict.fromkeys(document["characteristics"], 1.0)  # stand-ins, to go on finding mistakes
    stack: Any = None
    if not mistakes.found:
        dimensions = {name: (nominal, table.indices[name]) for name, nominal in table.nominals.items()}
        parameters = {name: parameter.value for name, parameter in reader.scope.parameters.items()}
        stack = Stack(network, dimensions, starts, parameters, reader.scope.units, len(table.sources))
        with mistakes.at():
            nominals = dict(zip(nominals, stack.nominals.tolist(), strict=True))
    characteristics = []
    for name, entry in document["characteristics"].items():
        with mistakes.at("characteristics", name):
            if not math.isfinite(nominals[name]):
                raise wrong("formula", f"undefined at the nominal dimensions: {brief(entry['formula'])}")
            characteristics.append(_characteristic(name, entry, nominals[name], "number", None, reader))
    mistakes.raise_any()
    return stack, characteristics


def _network(document: Entry, reader: Reader) -> Network:
    mistakes = reader.mistakes
    known = {"pi": ""}
    for section in _NAMED_SECTIONS:
        for name in document.get(section, ()):
            if known.get(name):
                mistakes.add((section, name), f"this name is already taken in [{known[name]}]")
            known[name] = section
    readable = [name for name in document["characteristics"] if name not in known]
    known |= dict.fromkeys(readable, "characteristics")

    def formulas(section: str) -> dict[str, Formula]:
        parsed = {}
        for name, entry in document.get(section, {}).items():
            with mistakes.at(section, name):
                if section == "characteristics":
                    require_keys(entry, "a characteristic of a stack", ("formula",), gauges.PROCESS_KEYS)
                parsed[name] = _formula(entry["formula"] if section == "characteristics" else entry, known)
        return parsed

    tape, attributes = Tape(), formulas("attributes")
    loops, results = formulas("equations"), formulas("characteristics")
    # A characteristic that another formula reads is an attribute too.
    read = {name for group in (attributes, loops, results) for formula in group.values() for name in formula.names}
    attributes |= {name: results[name] for name in readable if name in read and name in results}
    order: list[str] = []
    with mistakes.at("attributes"):
        order = in_dependency_order({name: formula.names for name, formula in attributes.items()}, "attributes")
    for name in order:
        tape.named[name] = tape.add(attributes[name])
    equations = {name: tape.add(formula) for name, formula in loops.items()}
    outputs = {name: tape.add(formula) for name, formula in results.items()}
    with mistakes.at("equations"):
        wanted, given = len(document.get("unknowns", ())), len(document.get("equations", ()))
        limits.require_within(wanted, limits.UNKNOWNS, "unknowns")
        if wanted != given:
            raise InputError(f"expected one equation for each of the {wanted} unknowns, got {given}")
    return Network(tape, {name: tape.named[name] for name in order}, equations, outputs)


def _formula(text: str, known: Mapping[str, str]) -> Formula:
    formula = parse(str(text))
    strangers = [name for name in formula.names if name not in known]
    if strangers:
        raise InputError(wrong("", unknown("name", name, known)).mistakes[0] for name in strangers[:10])
    return formula
