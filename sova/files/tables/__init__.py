"""A linear stack from a table with a row a dimension."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from sova.errors import InputError
from sova.files.definition import Definition
from sova.files.text import decode
from sova.model.formulas import quoted


def read_table(content: bytes, file: str, limits: tuple[float, float] | None, units: str | None) -> Definition:
    header, *rows = csv.reader(decode(content)[0].splitlines())
    if header != ["name", "nominal", "upper", "lower", "direction"]:
        raise InputError("expected the header name,nominal,upper,lower,direction", file)
    dimensions = {row[0]: {"nominal": float(row[1]), "plus_minus": [float(row[2]), float(row[3])]} for row in rows}
    stack: dict[str, Any] = {"formula": " ".join(f"{'-' if float(r[4]) < 0 else '+'} {quoted(r[0])}" for r in rows)}
    if limits:
        stack["limits"] = list(limits)
    document = {"format": 1, "name": Path(file).stem, "dimensions": dimensions, "characteristics": {"stack": stack}}
    return Definition(document | ({"units": units} if units else {}), file)
