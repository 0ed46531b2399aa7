"""Telling the dimensions from the other rows: titles, notes and totals."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from sova.errors import InputError, brief
from sova.files.tables.columns import Table, is_header
from sova.files.tables.directions import sign_of
from sova.files.tables.headings import LENGTH_ROLES, heading
from sova.files.tables.numbers import UNIT, Notation, is_number
from sova.files.tables.sheets import Findings, Row
from sova.files.tables.tolerances import read_nominal

_TOTAL = r"totals?|totale|subtotal|sum|summe|somme|suma|gesamt|results?|ergebnis|rss|worst ?case|wc|\u03c3|\u5408\u8ba1"
_FILLER = rf"grand|sub|stack|stackup|up|nominal|tol|tolerance|gap|of|all|\d+|dimensions|rows|items|{UNIT}"
_SURELY = re.compile(rf"(?:(?:{_FILLER}) )*(?:{_TOTAL})(?: (?:{_TOTAL}|{_FILLER}))*")
_MAYBE = re.compile(
    rf"\b(?:{_TOTAL}|gap|clearance|play|stack|stackup|overall|closing|resultant|assembly|net|mean|spec|requirement)\b"
)


@dataclass
class _Sums:
    """What a total of the rows so far could be: with their signs or without, and of each tolerance column."""

    count: int = 0
    factors: float = 0.0
    signed: float = 0.0
    plain: float = 0.0
    spread: float = 0.0
    columns: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, size: float, factor: float, spreads: dict[str, float]) -> None:
        self.count += 1
        self.factors += factor
        self.signed += size * factor
        self.plain += size
        self.spread += max(spreads.values(), default=0.0)
        for role, value in spreads.items():
            total, squares = self.columns.get(role, (0.0, 0.0))
            self.columns[role] = total + value, squares + value**2

    def has_size(self, size: float, slack: float = 0.0) -> bool:
        return self.count > 1 and any(abs(size - t) <= slack + 1e-4 * abs(t) + 1e-9 for t in (self.signed, self.plain))

    def has_spread(self, spreads: dict[str, float]) -> bool:
        return self.count > 1 and any(
            value and math.isclose(value, candidate, rel_tol=0.02)
            for role, value in spreads.items()
            for total, squares in [self.columns.get(role, (0.0, 0.0))]
            for candidate in (total, math.sqrt(squares))
        )


def split_rows(table: Table, notation: Notation, findings: Findings) -> tuple[list[Row], list[Row]]:
    """The dimensions, and the notes above and below them."""
    _check_above(table, findings)
    dimensions: list[Row] = []
    notes, texts = list(table.above), []
    sums, below_total = _Sums(), False
    for row in table.body:
        cells = [table.cell(row, role) for role in table.columns]
        words = [cell for cell in row.cells if cell]
        if not any(map(_has_digit, cells)) and is_header(row):
            findings.refuse(row, "a second header: expected one stack a file, under one header")
            break
        if re.match(r"#[ #]|#$|//", words[0]) or not any(re.search(r"\w", word) for word in words):
            notes.append(row)  # a comment, or a rule
            if any(map(_has_digit, cells[1:])):
                findings.warn("left out as a comment", row)
        elif not any(cells) or (len(words) == 1 and not _starts_with_figure(words[0])):
            notes.append(row)
            texts.append((row, below_total))
        else:
            with findings.at(row):
                size, factor, spreads = _figures(row, table, notation)
                if _is_total(row, table, sums, (size, factor, spreads), below_total, findings):
                    findings.warn("left out as a total or a summary", row)
                    below_total = True
                else:
                    dimensions.append(row)
                    sums.add(size or 0.0, factor, spreads)
    for row, after_total in texts:
        _check_text(row, table, bool(dimensions) and row.number < dimensions[-1].number, after_total, findings)
    return dimensions, notes


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _starts_with_figure(cell: str) -> bool:
    return is_number(cell) or cell.startswith("=")


def _check_above(table: Table, findings: Findings) -> None:
    for row in table.above:
        if is_header(row) and any(heading(cell).role == "name" for cell in row.cells):
            findings.refuse(row, f"another header is in row {table.header.number}: expected one stack a file")
        elif sum(is_number(table.cell(row, role)) for role in LENGTH_ROLES) > 1:
            findings.warn("figures above the header were not used", row)


def _check_text(row: Row, table: Table, among_dimensions: bool, after_total: bool, findings: Findings) -> None:
    """Words alone are a note or a subheading, unless they could be a dimension that lost its figures."""
    text = " ".join(filter(None, row.cells))
    name = row[table.names[0].place] if table.names else ""
    if len(re.findall(r"[,;| ] ?[-+\u2212\u00b1]?[0-9.]*[0-9](?=[,;| ]|$)", text[:500])) > 2 and len(text) < 100:
        if sum(map(str.isdigit, text)) > sum(map(str.isalpha, text)) / 3:
            findings.refuse(row, f"expected separate cells as in the header, got them in one: {brief(text)}")
    elif name and among_dimensions and not name.endswith(":"):
        findings.refuse(
            row, f"{brief(name)} has no figures: fill them in, or end it with a colon if it is a subheading"
        )
    elif name and not after_total and not name.endswith(":"):
        findings.warn("left out as a note, for it has no figures", row)


def _figures(row: Row, table: Table, notation: Notation) -> tuple[float | None, float, dict[str, float]]:
    """A row's size, factor and tolerances, as far as they can be read. Its mistakes are reported later."""
    values = {}
    for role in table.columns.keys() & {*LENGTH_ROLES, "sensitivity"}:
        try:
            if cell := table.cell(row, role):
                cell = cell if role in ("nominal", "sensitivity") or "\u00b1" not in cell else cell.lstrip("\u00b1")
                values[role] = float(read_nominal(cell, notation)[0].value)
        except InputError:
            continue
    size = values.pop("nominal", None)
    factor = values.pop("sensitivity", 1.0) * (sign_of(table.cell(row, "direction")) or 1)
    for upper, lower in table.pairs:
        if {upper.role, lower.role} <= values.keys() and (upper.role == "max" or "nominal" not in table.columns):
            high, low = values.pop(upper.role), values.pop(lower.role)
            size, values[upper.role] = (high + low) / 2 if size is None else size, high - low
    return size, factor, {role: abs(value) for role, value in sorted(values.items())}


def _is_total(
    row: Row,
    table: Table,
    sums: _Sums,
    figures: tuple[float | None, float, dict[str, float]],
    below_total: bool,
    findings: Findings,
) -> bool:
    size, factor, spreads = figures
    name = next((row[column.place] for column in table.names if row[column.place]), "")
    first = next(cell for cell in row.cells if cell)
    label = " ".join(re.findall(r"\w+", (name or ("" if _has_digit(first) else first)).casefold()[:100]))
    signs = [table.cell(row, role) for role in ("direction", "sensitivity") if role in table.columns]
    directed = bool(signs) and (bool(sign_of(signs[0])) or ("direction" not in table.columns and is_number(signs[0])))
    toleranced = any(table.cell(row, role) for role in LENGTH_ROLES[1:]) or not sums.columns
    complete = size is not None and toleranced and (directed or not signs)
    same_size = size is not None and sums.has_size(size)
    near_size = size is not None and sums.has_size(size, sums.spread)
    same_spread = sums.has_spread(spreads)
    # A total adds, or has the sum of the directions. One that subtracts is more likely to close the loop.
    sums_up = factor > 0 or math.isclose(factor, sums.factors)
    doubt = "this could be a total or a dimension: delete it if it is a total, or else "

    if _SURELY.fullmatch(label) and sums.count:
        if size is None or (not directed and (near_size or not complete)) or (same_size and sums_up):
            return True
        raise InputError(doubt + "give it a fuller name, such as 'Total length'")
    if below_total and not directed:
        if complete or (size is not None and toleranced and label and not _MAYBE.search(label)):
            raise InputError(
                "this is below a total, and has no direction: delete it, or move it up if it is a dimension"
            )
        return True
    if not label and table.names and not directed:
        if same_size or (same_spread and (size is None or near_size)):
            return True
        if complete:
            raise InputError(doubt + "give it a name")
    elif not label and same_size and (table.names or not complete or (same_spread and sums_up)):
        if not complete or (table.names and same_spread and sums_up):
            return True
        raise InputError(doubt + "give it a name")
    elif _MAYBE.search(label) and (same_size or (near_size and same_spread)):
        if not complete and not directed:
            return True
        if not directed or (same_spread and sums_up):
            raise InputError(doubt + ("rename it" if directed else "add a column Direction"))
    elif same_size and same_spread and sums_up and row is table.body[-1]:
        findings.warn("counted as a dimension, though it equals the sum of those above: delete it if a total", row)
    return False
