"""The view of a result that was saved with `--h5`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sova.report.tables import Cell, Figure, Table, View
from sova.report.views import view_of
from sova.studies.stored import Stored


def view(result: Stored) -> View:
    """As it was first shown; or, if this version cannot rebuild it, every entry of its JSON."""
    origin = f"Read from a file that sova {result.versions.get('sova')} saved."
    if result.result is not None:
        original = view_of(result.result)
        return replace(original, assumptions=[*original.assumptions, origin])
    document = result.document
    table = Table("entries", "As saved", ["entry", "value"], list(_entries(document, "")), brief=60)
    return View(f"{document.get('name', 'Result')}: {document.get('kind')}", [], [table], [origin], result.warnings)


def _entries(value: Any, path: str) -> Iterator[list[Cell]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _entries(item, f"{path}.{key}" if path else str(key))
    elif isinstance(value, float):
        yield [path, Figure(value, f"{value:.6g}")]
    elif value is not None:
        yield [path, str(value)]
