"""What calamine does not tell of a workbook, from its XML.

Calamine gives an error cell and a formula without a value as empty, and knows nothing of formats or hidden rows.
It also fills a sheet's whole rectangle in memory, and ends the process if that fails, so sizes are checked here first.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from sova.errors import InputError, brief
from sova.files.tables.sheets import MOST_CELLS

Place = tuple[int, int]  # row from 1, column from 0
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")


@dataclass
class Part:
    """One XML file of a workbook. Only the fields of its own kind (sheet, styles, strings, index) fill."""

    hidden_rows: set[int] = field(default_factory=set)
    lost: dict[Place, str] = field(default_factory=dict)
    styles: dict[Place, int] = field(default_factory=dict)
    string_uses: list[int] = field(default_factory=list)
    string_lengths: list[int] = field(default_factory=list)
    number_formats: dict[str, str] = field(default_factory=lambda: {"9": "0%", "10": "0.00%"})
    struck_fonts: list[bool] = field(default_factory=list)
    cell_styles: list[dict[str, str]] = field(default_factory=list)
    sheet_links: dict[str, str] = field(default_factory=dict)
    targets: dict[str, str] = field(default_factory=dict)
    area: int = 0


def survey(xml: bytes) -> Part:
    reader, parser = _Reader(len(xml)), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.Parse(xml, True)
    return reader.part


def _refuse_doctype(*_: object) -> NoReturn:
    raise ValueError("it declares a document type")


class _Reader:
    def __init__(self, size: int) -> None:
        self.part, self.size = Part(), size
        self.path: list[str] = []
        self.row = self.column = self.height = self.width = 0
        self.place: Place = (0, 0)
        self.cell: dict[str, str] = {}
        self.content: dict[str, str] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag, part = name.rpartition(":")[2], self.part
        parent = self.path[-1] if self.path else ""
        self.path.append(tag)
        if len(self.path) > 100:
            raise ValueError("it is nested too deeply")
        if tag == "c":
            self.cell, self.content, self.place = attributes, {}, self._place(attributes.get("r"))
        elif parent == "c":
            self.content[tag] = ""
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                part.hidden_rows.add(self.row)
        elif tag == "si":
            part.string_lengths.append(0)
        elif tag == "sst" and int(attributes.get("uniqueCount", 0)) > self.size:
            raise ValueError("it counts more strings than it holds")
        elif tag == "numFmt" and parent == "numFmts":
            part.number_formats[attributes["numFmtId"]] = attributes["formatCode"]
        elif tag == "font" and parent == "fonts":
            part.struck_fonts.append(False)
        elif tag == "strike" and self.path[-3:-1] == ["fonts", "font"]:
            part.struck_fonts[-1] = attributes.get("val") not in ("0", "false")
        elif tag == "xf" and parent == "cellXfs":
            part.cell_styles.append(attributes)
        elif tag == "sheet" and parent == "sheets":
            part.sheet_links[attributes["name"]] = next((v for k, v in attributes.items() if k.endswith(":id")), "")
        elif tag == "Relationship":
            part.targets[attributes["Id"]] = attributes["Target"]

    def _place(self, reference: str | None) -> Place:
        row, column = self.row, self.column
        if reference is not None:
            if not (match := _REFERENCE.fullmatch(reference)):
                raise ValueError(f"it has a cell at {brief(reference)}")
            row, column = int(match[2]), -1
            for letter in match[1].upper():
                column = (column + 1) * 26 + ord(letter) - ord("A")
        if row < 1:
            raise ValueError(f"it has a row {row}")
        self.column = column + 1
        return row, column

    def text(self, data: str) -> None:
        if self.path[-2:-1] == ["c"]:
            self.content[self.path[-1]] = self.content.get(self.path[-1], "") + data
        elif self.path[1:2] == ["si"]:
            self.part.string_lengths[-1] += len(data)

    def end(self, _: str) -> None:
        if self.path.pop() != "c" or not self.content:
            return
        part, kind, value = self.part, self.cell.get("t"), self.content.get("v", "")
        self.height, self.width = max(self.height, self.place[0]), max(self.width, self.place[1] + 1)
        part.area = self.height * self.width
        if part.area > MOST_CELLS:
            raise InputError(
                f"too many cells: expected at most {MOST_CELLS:,}, got a sheet of {self.height:,} rows "
                f"by {self.width:,} columns; delete any stray cell far from the table"
            )
        if kind == "e":
            part.lost[self.place] = value or "#ERROR"
        elif (
            "f" in self.content
            and not value
            and "is" not in self.content
            and (kind != "str" or "v" not in self.content)
        ):
            part.lost[self.place] = "=" + self.content["f"]
        elif kind == "s" and value:
            part.string_uses.append(int(value))
        if style := int(self.cell.get("s", 0)):
            part.styles[self.place] = style
