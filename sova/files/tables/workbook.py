"""Sheets from an xlsx workbook, with each cell as the text that it shows."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sova import limits
from sova.errors import InputError
from sova.files.tables.numbers import UNIT
from sova.files.tables.sheets import MOST_CELLS, Row, Sheet, Stored, tidy
from sova.files.tables.survey import Part, survey

MOST_UNPACKED_BYTES = 50_000_000
_NEEDED = re.compile(r"_rels/\.rels|xl/(?:_rels/workbook\.xml\.rels|[^/]+\.xml|worksheets/[^/]+\.xml)", re.IGNORECASE)


def read_workbook(content: bytes) -> list[Sheet]:
    with _damage_reported():
        files = _unpacked(content)
        parts = {name.lower(): survey(xml) for name, xml in files.items()}
        lengths = parts.get("xl/sharedstrings.xml", Part()).string_lengths
        characters = sum(lengths[index] for part in parts.values() for index in part.string_uses)
        limits.require_within(characters, MOST_UNPACKED_BYTES, "characters in the workbook")
        # Calamine gets only what was surveyed, whatever else the archive holds or claims.
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, xml in files.items():
                archive.writestr(name, xml)
        packed.seek(0)
        book, sheets, area = CalamineWorkbook.from_filelike(packed), [], 0
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                link = parts["xl/workbook.xml"].sheet_links[about.name]
                target = parts["xl/_rels/workbook.xml.rels"].targets[link].lower()
                part = parts["xl/" + target.removeprefix("/").removeprefix("xl/")]
                area += part.area
                limits.require_within(area, MOST_CELLS, "cells")
                values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                rows = _rows(values, part, parts.get("xl/styles.xml", Part()))
                sheets.append(Sheet(rows, about.name, hidden=about.visible != SheetVisibleEnum.Visible))
    return sheets


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # zip, zlib and XML each have their own, and a panic in calamine is no Exception
        cause = tidy(str(error))[:100] or type(error).__name__
        raise InputError(f"expected an xlsx workbook, got a damaged one ({cause}): save it again, or as CSV") from None


def _unpacked(content: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if _NEEDED.fullmatch(member.filename)]
        if not any(member.filename.lower() == "xl/workbook.xml" for member in members):
            raise InputError(
                "expected an xlsx workbook, got another kind (such as ods or xlsb): save it as xlsx or CSV"
            )
        if len({member.filename.lower() for member in members}) < len(members):
            raise ValueError("it holds a part twice")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise ValueError("it is packed in an unusual way")
        limits.require_within(sum(member.file_size for member in members), MOST_UNPACKED_BYTES, "bytes once unpacked")
        files = {}
        for member in members:
            with archive.open(member) as file:
                files[member.filename] = file.read(member.file_size + 1)  # no more, even if the size is wrong
        return files


def _rows(values: list[list[Any]], part: Part, styles: Part) -> list[Row]:
    cells: dict[int, dict[int, str]] = {}
    struck: dict[int, set[int]] = {}
    for number, row in enumerate(values, 1):
        for column, value in enumerate(row):
            if value == "":
                continue
            index = part.styles.get((number, column), 0)
            style = styles.cell_styles[index] if index < len(styles.cell_styles) else {}
            if text := _shown(value, styles.number_formats.get(style.get("numFmtId", ""), "")):
                cells.setdefault(number, {})[column] = text
                if any(styles.struck_fonts[int(style.get("fontId", 0)) :][:1]):
                    struck.setdefault(number, set()).add(column)
    for (number, column), text in part.lost.items():
        cells.setdefault(number, {})[column] = tidy(text)
    return [
        Row(
            number,
            tuple(row.get(column, "") for column in range(max(row) + 1)),
            number in part.hidden_rows,
            frozenset(struck.get(number, ())),
        )
        for number, row in sorted(cells.items())
    ]


def _shown(value: Any, number_format: str) -> str:
    """A number in full, with whatever its format adds that changes its meaning: %, a sign or a unit."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    sections = re.sub(r"\[[^\]]*\]|[_*].", "", number_format[:255]).split(";")
    section = sections[1 if value < 0 and len(sections) > 1 else 0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", section):
        return f"{100 * value:.12g}%"
    words = re.sub(r'\\(.)|"', lambda match: match[1] or "", section).replace("General", "0")
    around = re.split(r"[0#?][0#?.,]*", words)
    before, after = around[0], around[-1]
    unit = after.strip() if re.fullmatch(UNIT, after.strip().casefold()) else ""
    sign = before.strip() if value > 0 and before.strip() in ("\u00b1", "+/-", "-") else ""
    return Stored(f"{sign}{value:.15g} {unit}".strip())
