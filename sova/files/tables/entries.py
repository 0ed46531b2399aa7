"""One row's cells as figures, before the table as a whole has settled what they mean."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from sova.errors import InputError, brief
from sova.files.tables.columns import Table
from sova.files.tables.directions import is_bearing, read_direction, read_sensitivity
from sova.files.tables.headings import LENGTH_ROLES, SOURCE_ROLES
from sova.files.tables.numbers import UNIT, Amount, Notation, not_a_number, plain_signs, unit_named
from sova.files.tables.sheets import Findings, Row
from sova.files.tables.tolerances import Deviations, Grade, read_nominal, read_tolerance

_YES, _NO = ("yes", "y", "true", "1", "x", "ja", "wahr"), ("no", "n", "false", "0", "nein", "falsch")
_DISTRIBUTIONS = {"n": "normal", "norm": "normal", "gauss": "normal", "u": "uniform", "triangle": "triangular"}


@dataclass(eq=False)
class Entry:
    """`amounts` are by role. A cell with both deviations has them as `ROLE+` and `ROLE-`."""

    row: Row
    amounts: dict[str, Amount] = field(default_factory=dict)
    grades: dict[str, Grade] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    direction: int | None = None
    sensitivity: Decimal | None = None

    @property
    def nominal(self) -> Decimal | None:
        return self.amounts["nominal"].value if "nominal" in self.amounts else None


def read_entry(row: Row, table: Table, notation: Notation, findings: Findings) -> Entry | None:
    """None if a cell is wrong; every such cell is reported."""
    entry, before = Entry(row), findings.count
    for role, column in table.columns.items():
        text = row[column.place]
        with findings.at(row, column.label):
            if role == "direction":
                entry.direction = read_direction(text)
                if is_bearing(text):
                    findings.warn("right and up were taken to add to the stack, and left and down to subtract")
            elif role == "sensitivity" and (text or "direction" not in table.columns):
                entry.sensitivity = read_sensitivity(text, notation)
            elif role == "included" and not _is_yes(text or "no"):
                raise InputError("this row is not marked as included: delete it, or remove the column")
            elif text:
                _read_cell(entry, role, text, notation)
    if findings.count > before:
        return None
    row_unit = unit_named(table.cell(row, "unit"))
    for key, amount in entry.amounts.items():
        column = table.columns[key.rstrip("+-")]
        if not amount.unit and row_unit and column.unit and column.unit != row_unit and key == "nominal":
            findings.refuse(row, f"the heading says {column.unit}, and the row says {row_unit}", column.label)
        entry.amounts[key] = amount._replace(unit=amount.unit or column.unit or row_unit)
    return entry


def _read_cell(entry: Entry, role: str, text: str, notation: Notation) -> None:
    band: Deviations | Grade | Amount | None = None
    if role == "nominal":
        entry.amounts[role], band = read_nominal(text, notation)
    elif role in ("tol", "plus_minus", "width") or (role in ("plus", "upper") and _is_whole_band(text)):
        band = read_tolerance(text, notation)
        if role == "width" and isinstance(band, Deviations):
            raise not_a_number(text, "the band's total width")
    elif role in LENGTH_ROLES:
        negative = role in ("minus", "lower") and re.fullmatch(r"\((.+)\)|([0-9.,]+)-", text)  # as accounts have it
        entry.amounts[role] = notation.amount(f"-{negative[1] or negative[2]}" if negative else text)
    elif role == "unit" and not re.fullmatch(UNIT, text.casefold()):
        raise InputError(f"expected a unit such as mm, um or in, got {brief(text)}")
    elif role == "quantity" and notation.amount(text).value != 1:
        raise InputError(
            f"expected 1, got {brief(text)}: give each part a row, or use a Sensitivity if they all err alike"
        )
    elif role in SOURCE_ROLES:
        entry.keys[role] = _source_key(role, text, notation)
    if isinstance(band, Deviations):
        entry.amounts[role + "+"], entry.amounts[role + "-"] = band
    elif isinstance(band, Grade):
        entry.grades[role] = band
    elif band is not None:
        entry.amounts[role] = band


def _is_whole_band(text: str) -> bool:
    return bool(re.match("\u00b1|[A-Za-z]", plain_signs(text)))


def _source_key(role: str, text: str, notation: Notation) -> Any:
    if role == "fixed":
        return _is_yes(text)
    if role == "distribution":
        return _DISTRIBUTIONS.get(text.casefold(), text.casefold().replace(" ", "-"))
    if role in ("group", "same_as"):
        return str(text)
    amount = notation.amount(text)
    if amount.unit:
        raise not_a_number(text, "a number without a unit")
    return float(amount.value)


def _is_yes(text: str) -> bool:
    if text.casefold() not in _YES + _NO:
        raise not_a_number(text, "yes or no")
    return text.casefold() in _YES
