"""Finding a sheet's header, and what each column is for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sova.errors import InputError, Mistake, brief, listed
from sova.files.tables.directions import is_direction
from sova.files.tables.headings import LENGTH_ROLES, NAME_ROLES, SEARCHED_ROWS, heading, likeness
from sova.files.tables.numbers import is_number
from sova.files.tables.sheets import Findings, Row, Sheet

PLAINEST = "name,nominal,upper,lower,direction"
_SPREADS = frozenset({"tol", "plus_minus", "width", "plus", "upper", "max", "sigma"})
_UPPERS, _LOWERS = ("plus", "upper", "max"), ("minus", "lower", "min")


class Column(NamedTuple):
    place: int
    text: str
    role: str
    unit: str

    @property
    def label(self) -> str:
        """The column in a message: by its heading, or else by its letter."""
        return f"column {brief(self.text) if self.text else letters(self.place)}"


@dataclass(frozen=True)
class Table:
    """A sheet cut at its header. `columns` are those that are read, by role; `pairs` are (upper, lower)."""

    above: list[Row]
    header: Row
    body: list[Row]
    columns: dict[str, Column]
    pairs: list[tuple[Column, Column]]
    names: list[Column]

    def cell(self, row: Row, role: str) -> str:
        return row[self.columns[role].place] if role in self.columns else ""


def letters(place: int) -> str:
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def is_header(row: Row) -> bool:
    if sum(map(is_number, row.cells)) > 1:
        return False
    roles = {heading(cell).role for cell in row.cells if cell} - {"", "remark"}
    sized = not roles.isdisjoint({"nominal", "size", "dimension"}) and len(roles) > 1
    return sized or roles >= {"min", "max"} or roles >= {"upper", "lower"}


def header_of(sheet: Sheet) -> Row | None:
    return max(filter(is_header, sheet.rows[:SEARCHED_ROWS]), key=lambda row: likeness(row.cells), default=None)


def read_table_of(sheet: Sheet, findings: Findings) -> Table:
    header = header_of(sheet)
    if header is None:
        if not sheet.rows:
            raise InputError(f"expected a header such as {PLAINEST} and a row a dimension, got an empty table")
        row = max(sheet.rows[:SEARCHED_ROWS], key=lambda row: likeness(row.cells))
        got = brief(", ".join(filter(None, row.cells)))
        cause = f"expected a header with Nominal, or Min and Max, such as {PLAINEST}, got {got}"
        raise InputError([Mistake(f"row {row.number}", cause)])
    start = sheet.rows.index(header)
    texts, body = list(header.cells), sheet.rows[start + 1 :]
    if body and (joined := _joined(header, body[0])):
        texts, body = joined, body[1:]
    _check_widths(sheet, texts, body, findings)
    texts += [""] * (0 if sheet.separator else max((len(row.cells) for row in body), default=0) - len(texts))
    filled = [[cell for row in body if (cell := row[place])] for place in range(len(texts))]
    every = _by_content([Column(place, text, *heading(text)) for place, text in enumerate(texts)], filled)

    columns: dict[str, Column] = {}
    before = findings.count
    for column in every:
        if column.role in ("", "remark", "size", *NAME_ROLES):
            continue
        if (first := columns.setdefault(column.role, column)) is not column:
            findings.refuse(header, f"{first.label} already gives this: keep one of the two", column.label)
    pairs = _pairs(columns, header, findings)
    if "nominal" not in columns and not any(upper.role != "plus" for upper, _ in pairs):
        findings.refuse(header, f"expected a column Nominal, or Min and Max, got {listed(filter(None, texts))}")
    names = sorted((c for c in every if c.role in NAME_ROLES), key=lambda column: NAME_ROLES.index(column.role))
    for column in every:
        if column.role in ("", "size") and (cells := filled[column.place]):
            if not names and column.place == 0 and not any(map(is_number, cells)) and not all(map(is_direction, cells)):
                names = [column]
            else:
                with findings.at(header, column.label):
                    _check_unread(column, cells, columns, findings)
    if findings.count > before:  # the rows would only repeat these mistakes
        findings.raise_any()
    return Table(sheet.rows[:start], header, body, columns, pairs, names)


def _joined(header: Row, below: Row) -> list[str] | None:
    """The headings, if the next row goes on with them: units, or + and - under one Tolerance."""
    # Under a unit or a rule, a dash is no minus.
    if "+" not in below.cells:
        below = Row(below.number, tuple(cell if cell.strip("-") else "" for cell in below.cells))
    texts, known = [], 0
    for place in range(max(len(header.cells), len(below.cells))):
        top = header[place] or (header[place - 1] if place and below[place] else "")
        tries = (f"{top} {below[place]}", f"{top} ({below[place]})", below[place]) if below[place] else ()
        text = next((text for text in tries if heading(text).role in LENGTH_ROLES), None)
        if any(map(str.isdigit, below[place])):
            return None
        known += text is not None
        texts.append(text or header[place])
    return texts if known and not is_header(below) else None


def _check_widths(sheet: Sheet, texts: list[str], body: list[Row], findings: Findings) -> None:
    """An unquoted separator in a cell moves all that follows it to the right."""
    ends_in_words = heading(texts[-1]).role in ("remark", "description")
    ends_in_notes = texts[-1].casefold().startswith(("note", "comment", "remark"))
    for row in body if sheet.separator else ():
        extra = [cell for cell in row.cells[len(texts) :] if cell]
        if not extra and sheet.separator == "," and ends_in_notes and is_number(row[len(texts) - 1]):
            findings.warn("a figure stands under the notes: check that no decimal comma split a cell", row)
        if not extra or not any(map(is_number, row.cells)):
            continue
        if not ends_in_words or any(map(is_direction, [row[len(texts) - 1], *extra])):
            advice = f"put quotes round any cell with {sheet.separator!r} in it, or add a heading"
            findings.refuse(row, f"expected {len(texts)} cells as in the header, got {len(row.cells)}: {advice}")


def _by_content(every: list[Column], filled: Sequence[list[str]]) -> list[Column]:
    """Settle the headings that have two uses: Dimension, Value and +/-."""
    roles = {column.role for column in every}
    if "nominal" not in roles:
        sizes = [c for c in every if c.role in ("size", "dimension") and _mostly_numbers(filled[c.place])]
        if roles & {"min", "max"}:  # beside limits, 1, 2, 3 under Dimension are names
            sizes = [column for column in sizes if column.role == "size"]
        sizes = [column for column in sizes if column.role == "size"] or sizes
        every = [column._replace(role="nominal") if column in sizes else column for column in every]
    if "direction" not in roles and sum(column.role in _SPREADS for column in every) > 1:
        for column in every:
            if column.role == "plus_minus" and filled[column.place] and all(map(is_direction, filled[column.place])):
                every[column.place] = column._replace(role="direction")
    return every


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(re.match(r"\W{0,3}\d[^A-Za-z]*(?:$|[A-Za-z]{1,4}\d*$)", cell)) for cell in cells) > len(cells)


def _pairs(columns: dict[str, Column], header: Row, findings: Findings) -> list[tuple[Column, Column]]:
    uppers, lowers = ([columns[role] for role in roles if role in columns] for roles in (_UPPERS, _LOWERS))
    if len(uppers) != len(lowers):
        side = "lower" if len(uppers) > len(lowers) else "upper"
        alone = [c for c in uppers + lowers if (_LOWERS + _UPPERS)[(_UPPERS + _LOWERS).index(c.role)] not in columns]
        findings.refuse(header, f"expected a column for the {side} side as well, got none", alone[0].label)
    return list(zip(uppers, lowers, strict=False))


def _check_unread(column: Column, cells: list[str], columns: dict[str, Column], findings: Findings) -> None:
    """Words in an unknown column are notes. Figures are worth a warning, or a refusal if they fill a gap."""
    signs = 2 * sum(map(is_direction, cells)) > len(cells) and set(cells) != {"1"}
    if signs and columns.keys().isdisjoint({"direction", "sensitivity"}):
        raise InputError("this looks like the directions: head it Direction, or remove it")
    if not signs and not _mostly_numbers(cells):
        return
    if column.place == 0 and cells in ([str(k + first) for k in range(len(cells))] for first in (0, 1)):
        return
    if "nominal" not in columns or _SPREADS.isdisjoint(columns):
        raise InputError(f"unknown heading over figures: expected such as {PLAINEST}, Tol, +Tol, -Tol, Min or Max")
    if not column.text and any(c.place == column.place - 1 and c.role == "tol" for c in columns.values()):
        raise InputError("figures without a heading beside the tolerance: head the two +Tol and -Tol")
    findings.warn(f"{column.label} holds figures that were not used")
