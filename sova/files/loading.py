"""Opening a model from a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from sova.errors import InputError
from sova.files.definition import Definition
from sova.files.text import decode, read_bytes
from sova.model.model import Model

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def load(
    path: str | os.PathLike[str],
    parameters: Mapping[str, float | str] | None = None,
    *,
    limits: tuple[float, float] | None = None,
    units: str | None = None,
    alternative: str | None = None,
) -> Model:
    """Read a process or a stack from a TOML file, or a linear stack from a table.

    `parameters` override the file's, and `alternative` picks one of its other plans. `limits` and `units`
    are for a table, which cannot state them itself.
    """
    file, content = os.fspath(path), read_bytes(path)
    if Path(file).suffix.lower() in TABLE_SUFFIXES:
        from sova.files.tables import read_table

        definition = read_table(content, file, limits, units)
    else:
        if limits is not None or units is not None:
            raise InputError("--limits and --units are for a table; a TOML model states its own", file)
        try:
            text, guessed = decode(content)
        except InputError as error:
            raise InputError(error.mistakes, file) from None
        remarks = (f"the file is not UTF-8, and was read as {guessed}: check any accented names",) if guessed else ()
        definition = Definition.parse(text, file, remarks=remarks)
    if alternative is not None:
        from sova.files.alternatives import with_alternative

        definition = with_alternative(definition, alternative)
    return definition.build(parameters or {})
