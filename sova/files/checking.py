"""Checking a document against the schema, and collecting all of its mistakes."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from types import TracebackType
from typing import Any, NoReturn

from pydantic import ValidationError

from sova.errors import InputError, Mistake, brief, unknown
from sova.files import schema

Path = tuple[str | int, ...]

_EXPECTED = {
    "dict_type": "a table, such as { sigma = 0.01 }",
    "list_type": "a list in square brackets",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "int_type": "a whole number",
}


class AlreadyReportedError(Exception):
    """This item depends on one whose mistake is on the list."""


class _Broken:
    """Takes the place of a bad value, so that the rest of the file can still be checked."""

    def _stop(self, *_: Any) -> NoReturn:
        raise AlreadyReportedError

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("__") else AlreadyReportedError

    __iter__ = __getitem__ = __contains__ = __len__ = __bool__ = __hash__ = __eq__ = __str__ = _stop


BROKEN: Any = _Broken()


class Mistakes:
    """`with mistakes.at(path):` notes an InputError under that place, and carries on after the block."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self.found: list[Mistake] = []
        self.skipped = 0
        self._document = document
        self._paths: list[Path] = []

    def at(self, *path: str | int) -> Mistakes:
        self._paths.append(path)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> bool:
        path = self._paths.pop()
        if isinstance(error, InputError):
            for mistake in error.mistakes:
                self.add((*path, mistake.place), mistake.cause)
        elif isinstance(error, AlreadyReportedError):
            self.skipped += 1
        else:
            return False
        return True

    def add(self, path: Path, cause: str) -> None:
        self.found.append(Mistake(self.place(path), cause))

    def place(self, path: Path) -> str:
        """A path in words: a station goes by its name, and lists count from one."""
        words = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path if part != ""]
        if path[:1] == ("stations",) and len(path) > 1 and isinstance(path[1], int):
            station = self._document["stations"][path[1]]
            if isinstance(station, dict) and isinstance(station.get("name"), str):
                words[1] = "." + station["name"]
        return "".join(words).removeprefix(".")

    def raise_any(self) -> None:
        if self.found:
            raise InputError(dict.fromkeys(self.found))


def require_format(document: Mapping[str, Any]) -> None:
    """Refuse another version of the format before its keys are judged by this one."""
    version = document.get("format")
    if type(version) is int and version != schema.FORMAT:
        advice = "; the file is from a newer sova, so upgrade" if version > schema.FORMAT else ""
        raise InputError([Mistake("format", f"expected {schema.FORMAT}, got {brief(version)}{advice}")])


def validated(document: dict[str, Any], mistakes: Mistakes, table: Any = schema.Document) -> dict[str, Any]:
    """The document itself if its form is right; otherwise a copy with each bad value marked `BROKEN`."""
    try:
        schema.adapter(table).validate_python(document)
    except ValidationError as error:
        document = copy.deepcopy(document)
        for detail in error.errors(include_url=False):
            path, kind = detail["loc"], detail["type"]
            holder: Any = document
            for depth, part in enumerate(path[:-1]):
                if not isinstance(holder[part], list if isinstance(path[depth + 1], int) else dict):
                    # The schema had wrapped this value in a table.
                    path = path[: depth + 1]
                    break
                holder = holder[part]
            if kind in ("extra_forbidden", "invalid_key"):
                known = _keys_at(path[:-1], table)
                mistakes.add(path, unknown("key", path[-1], known))
                del holder[path[-1]]
                continue
            if kind == "missing":
                mistakes.add(path, "this key is required, but is missing")
            else:
                context = detail.get("ctx", {})
                expected = context.get("error") or context.get("expected") or _EXPECTED.get(kind, detail["msg"])
                mistakes.add(path, f"expected {expected}, got {brief(detail['input'])}")
            holder[path[-1]] = BROKEN
    return document


def _keys_at(path: Path, table: Any) -> list[str]:
    root = node = schema.adapter(table).json_schema()
    for part in (*path, None):
        node = node["anyOf"][-1] if "anyOf" in node else node
        node = root["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        if part is not None:
            node = node.get("properties", {}).get(part) or node.get("items") or node["additionalProperties"]
    return sorted(node["properties"], key=lambda key: key == "description")


def wrong(key: str, cause: str) -> InputError:
    """A mistake in one key of the item being read."""
    return InputError([Mistake(key, cause)])


def require_keys(entry: Mapping[str, Any], what: str, needed: tuple[str, ...], foreign: frozenset[str]) -> None:
    """Refuse an item that lacks a key that its type needs, or has one of another type."""
    mistakes = [Mistake(key, f"{what} needs this key, but it is missing") for key in needed if key not in entry]
    mistakes += [Mistake(key, f"{what} does not take this key") for key in entry if key in foreign]
    if mistakes:
        raise InputError(mistakes)
