"""A sheet's dimensions, named and written as the document of a stack."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sova import limits as sizes
from sova.errors import InputError, Mistake, brief
from sova.files import schema
from sova.files.definition import Definition
from sova.files.tables.columns import Table, read_table_of
from sova.files.tables.dimensions import Dimension, read_dimensions
from sova.files.tables.entries import read_entry
from sova.files.tables.headings import LENGTH_ROLES, SEARCHED_ROWS
from sova.files.tables.numbers import Notation
from sova.files.tables.scales import unify
from sova.files.tables.sheets import Findings, Row, Sheet, tidy
from sova.files.tables.totals import split_rows
from sova.model.formulas import quoted


def read_stack(
    sheet: Sheet, file: str, limits: list[float] | None, units: str | None, findings: Findings
) -> Definition:
    sizes.require_within(len(sheet.rows), sizes.SOURCES + 2 * SEARCHED_ROWS, "rows")
    table = read_table_of(sheet, findings)
    figures = table.columns.keys() & {*LENGTH_ROLES, "sensitivity", "cp", "cpk"}
    notation = Notation((table.cell(row, role) for row in table.body for role in figures), sheet.separator)
    rows, notes = split_rows(table, notation, findings)
    if not rows:
        findings.raise_any()
        raise InputError([Mistake(f"row {table.header.number}", "expected dimensions below this header, got none")])
    _check_marks(rows, table, findings)
    names = _names(rows, table, findings)
    read = [read_entry(row, table, notation, findings) for row in rows if not findings.has_refused(row)]
    entries = [entry for entry in read if entry]
    unit = unify(entries, table, notes, units, findings)
    dimensions = {names[item.row]: item for item in read_dimensions(entries, table, unit, findings)}

    stack = {"formula": _formula(dimensions)} | ({"limits": limits} if limits else {})
    document: dict[str, Any] = {"format": schema.FORMAT, "name": _title(file)} | ({"units": unit} if unit else {})
    document["dimensions"] = {name: item.keys for name, item in dimensions.items()}
    document["characteristics"] = {"stack": stack}
    definition = Definition(document, file, remarks=findings.remarks)
    try:
        if dimensions:
            definition.build({})
    except InputError as error:
        _place_in_rows(error, dimensions, findings)
    findings.raise_any()
    return definition


def _title(file: str) -> str:
    return tidy(Path(file).stem.encode(errors="replace").decode())


def _check_marks(rows: list[Row], table: Table, findings: Findings) -> None:
    read = {column.place for column in (*table.columns.values(), *table.names[:1])}
    for row in rows:
        if row.struck_out & read:
            findings.refuse(row, "this is struck out: delete the row if it does not count, or clear the format")
        elif row.hidden:
            findings.warn("hidden in the sheet, but counted in the stack", row)


def _names(rows: list[Row], table: Table, findings: Findings) -> dict[Row, str]:
    """From the column Name, or else from the best one that tells every row from the others."""
    telling = (c for c in table.names if c.role == "name" or len({row[c.place] for row in rows} - {""}) == len(rows))
    column = next(telling, table.names[0] if table.names else None)
    first: dict[str, Row] = {}
    names = {}
    for row in rows:
        written = str(row[column.place]) if column else ""
        names[row] = written or f"row {row.number}"
        if column and not written:
            findings.warn("no name, so called after the row", row)
        if (earlier := first.setdefault(names[row], row)) is not row:
            findings.refuse(
                row,
                f"{brief(names[row])} is also in row {earlier.number}: rename one if they are two parts, "
                "or keep one row with a Sensitivity if it is one size that counts twice",
            )
    return names


def _formula(dimensions: dict[str, Dimension]) -> str:
    terms = []
    for name, item in dimensions.items():
        weight = "" if abs(item.factor) == 1 else f"{abs(item.factor)!r} * "
        terms.append(f"{'-' if item.factor < 0 else '+'} {weight}{quoted(name)}")
    return " ".join(terms).removeprefix("+ ")


def _place_in_rows(error: InputError, dimensions: dict[str, Dimension], findings: Findings) -> None:
    """Building names a mistake by its key, where the user needs the row."""
    unplaced = []
    for mistake in error.mistakes:
        section, _, path = mistake.place.partition(".")
        name, _, key = (path, "", "") if path in dimensions else path.rpartition(".")
        if section == "dimensions" and name in dimensions:
            if key != "same_as" or not findings.count:  # its master may be among the refused rows
                findings.refuse(dimensions[name].row, mistake.cause, key)
        else:
            unplaced.append(Mistake("--limits" if key == "limits" else "", mistake.cause))
    if unplaced and not findings.count:
        raise InputError(unplaced)
