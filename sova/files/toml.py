"""Parsing TOML, with our own errors."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from sova.errors import InputError, brief

_HINTS = {
    "[\u201c\u201d\u2018\u2019]": "it has curly quotes, where TOML needs straight ones",
    "[\u00a0\u2009\u202f]": "it has a no-break space, where TOML needs a plain one",
    r"= *-?\d+,\d": "write decimals with a point",
    r"= *-?\.\d": "write a zero before the point",
    r"= *-?[\d.]+ *(?![eE][-+\d])[a-zA-Z\u00b5\u00b0]": 'put a number with a unit in quotes, as in "5 um"',
}
# The parser's memory grows with the square of a dotted key's length.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*){32}[=\]]""")


def parse_toml(text: str, file: str | None) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError("not valid TOML: a key has too many dotted parts: expected at most 32", file)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: its brackets are nested too deeply", file) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_hint(text, str(error))}", file) from None


def _hint(text: str, message: str) -> str:
    """What a word processor or a habit from elsewhere has probably done to the line."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
    return (f": {brief(line.strip())}" if line.strip() else "") + (f"; {hints[0]}" if hints else "")
