"""A linear stack from a table with a row a dimension, as people save them. See docs/tables.md.

`delimited` and `workbook` give sheets of text; `columns` finds the header; `totals` picks out the dimensions' rows;
`entries` reads their cells; `scales`, `sides` and `dimensions` settle what the figures mean; `stacks` writes the model.
"""

from __future__ import annotations

import math

from sova.errors import InputError, Mistake, brief, listed
from sova.files.definition import Definition
from sova.files.tables.columns import header_of
from sova.files.tables.delimited import read_delimited
from sova.files.tables.sheets import Findings, Sheet
from sova.files.tables.stacks import read_stack

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(content: bytes, file: str, limits: tuple[float, float] | None, units: str | None) -> Definition:
    """The stack in a CSV, TSV or xlsx file, whichever its content is. `limits` are its requirement."""
    findings = Findings()
    try:
        if units not in (None, "mm", "in"):
            raise InputError([Mistake("--units", f"expected mm or in, got {brief(units)}")])
        ends = None if limits is None else _checked(limits)
        return read_stack(_sheet(content, findings), file, ends, units, findings)
    except InputError as error:
        raise InputError(error.mistakes, file) from None


def _checked(limits: tuple[float, float]) -> list[float]:
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError, OverflowError):
        raise InputError([Mistake("--limits", f"expected two numbers, got {brief(limits)}")]) from None
    if not low < high or (low, high) == (-math.inf, math.inf):
        cause = f"expected LOW below HIGH, and one of them finite, got {low:g} and {high:g}"
        raise InputError([Mistake("--limits", cause)])
    return [low, high]


def _sheet(content: bytes, findings: Findings) -> Sheet:
    if content.startswith(_OLD_EXCEL):
        raise InputError("expected xlsx or CSV, got an xls workbook or one with a password: save it as plain xlsx")
    if not content.startswith(_ZIP):
        return read_delimited(content, findings)
    from sova.files.tables.workbook import read_workbook

    sheets = [sheet for sheet in read_workbook(content) if sheet.rows]
    stacks = [sheet for sheet in sheets if header_of(sheet)]
    stacks = [sheet for sheet in stacks if not sheet.hidden] or stacks
    if len(stacks) > 1:
        names = listed(brief(sheet.name) for sheet in stacks)
        raise InputError(
            f"expected one stack, got one on each of the sheets {names}: hide the others, or save one as CSV"
        )
    chosen = next(iter(stacks or sheets), Sheet([]))
    if len(sheets) > 1:
        findings.warn(f"of the workbook's sheets, only {brief(chosen.name)} was read")
    return chosen
