"""Parsing TOML, with our own errors."""

from __future__ import annotations

import tomllib
from typing import Any

from sova.errors import InputError


def parse_toml(text: str, file: str | None) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: its brackets are nested too deeply", file) from None
    except ValueError as error:
        curly = "; it has curly quotes, where TOML needs straight ones" if set(text) & set("\u201c\u201d") else ""
        raise InputError(f"not valid TOML: {error}{curly}", file) from None
