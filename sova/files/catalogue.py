"""Ready-made machines and fixtures: those that ship with sova, and a shop's own."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sova.errors import InputError, Mistake, unknown
from sova.files import schema, shipped
from sova.files.checking import Mistakes, require_format, validated
from sova.files.text import decode, read_bytes
from sova.files.toml import parse_toml

_SECTIONS = {"machines": "machine", "fixtures": "fixture"}
_SHIPPED = "sova:"  # marks the name of a file that ships with the package
_OWN_KEYS = ("family", "price", "description")
_LENGTH_KEYS = frozenset(
    {*schema.SPREAD_KEYS, "basic_size", "mean", "values", "min_sigma", "max_sigma", "clearance", "grip", "length"}
    | {"rate", "a", "b", "c", "t0", "slope", "points", "coefficients"}
)


@dataclass(frozen=True)
class Item:
    """A machine or a fixture. `keys` are those of a station's own table. `select` chooses within a `family`."""

    name: str
    kind: str
    family: str | None
    price: float | None
    description: str
    keys: Mapping[str, Any]
    units: str
    file: str

    @property
    def illustrative(self) -> bool:
        return self.file.startswith(_SHIPPED)


class Catalogue:
    """The shipped entries, under those in `folder`; or exactly those in `texts`, by file name.

    `used` collects the text of each file that was drawn on, so that a stored study needs no folder.
    """

    def __init__(self, folder: str | os.PathLike[str] | None = None, texts: Mapping[str, str] | None = None) -> None:
        self.folder = None if folder is None else Path(folder).resolve()
        self.used: dict[str, str] = {}
        self._given = texts

    @classmethod
    def of(cls, document: Mapping[str, Any], file: str | None) -> Catalogue:
        """The catalogue that a model points to, relative to its own file."""
        folder = document.get("catalogue")
        if not isinstance(folder, str) or "\0" in folder:
            return cls()
        return cls(Path(file or ".").parent / os.path.expanduser(folder.replace("\\", "/")))

    @cached_property
    def _texts(self) -> dict[str, str]:
        if self._given is not None:
            return dict(sorted(self._given.items(), key=lambda pair: (not pair[0].startswith(_SHIPPED), pair[0])))
        paths = {_SHIPPED + path.name: path for path in sorted(shipped.folder("stations").glob("*.toml"))}
        if self.folder:
            own = sorted(self.folder.glob("[!.]*.[tT][oO][mM][lL]"))
            if not own:
                raise InputError(f"catalogue: expected a folder of .toml files, got none in {str(self.folder)!r}")
            paths |= {path.name: path for path in own}
        return {name: decode(read_bytes(path))[0] for name, path in paths.items()}

    @cached_property
    def items(self) -> dict[tuple[str, str], Item]:
        """By kind and name. A shop's entry hides a shipped one of the same name."""
        items: dict[tuple[str, str], Item] = {}
        for file, text in self._texts.items():
            for item in _read(file, text):
                other = items.get((item.kind, item.name))
                if other and not other.illustrative:
                    raise InputError(f"catalogue: the {item.kind} {item.name!r} is in both {other.file} and {file}")
                items[item.kind, item.name] = item
        return items

    def item(self, kind: str, name: str, units: str) -> Item:
        """An entry for a model in these units."""
        if (kind, name) not in self.items:
            raise InputError(unknown(f"{kind} of the catalogue", name, (n for k, n in self.items if k == kind)))
        item = self.items[kind, name]
        if item.units != units and (bare := next(_bare_lengths(item.keys), None)):
            raise InputError(
                f"{name} is in {item.units} and the model in {units}: "
                f"correct the model's `units`, or give its `{bare}` a unit in {item.file}"
            )
        self.used[item.file] = self._texts[item.file]
        return item

    def rivals(self, item: Item, units: str) -> list[Item]:
        """The entries of its family, itself among them. A shop's prices are never weighed against illustrative ones."""
        family = (item.kind, item.family, item.illustrative)
        names = [
            other.name for other in self.items.values() if (other.kind, other.family, other.illustrative) == family
        ]
        return [self.item(item.kind, name, units) for name in names] if item.family else []


def _read(file: str, text: str) -> Iterator[Item]:
    try:
        document = parse_toml(text, None)
        require_format(document)
        mistakes = Mistakes({})
        validated(document, mistakes, schema.CatalogueFile)
        mistakes.raise_any()
        for section, kind in _SECTIONS.items():
            for name, entry in document.get(section, {}).items():
                if "catalogue" in entry:
                    raise InputError([Mistake(f"{section}.{name}.catalogue", "an entry cannot name another")])
                if "family" in entry and "price" not in entry:
                    raise InputError([Mistake(f"{section}.{name}.price", "an entry in a family needs this key")])
                keys = {key: value for key, value in entry.items() if key not in _OWN_KEYS}
                family, price, description = entry.get("family"), entry.get("price"), entry.get("description", "")
                yield Item(name, kind, family, price, description, keys, document.get("units", "mm"), file)
    except InputError as error:
        raise InputError(Mistake("", f"in the catalogue's {file}: {mistake}") for mistake in error.mistakes) from None


def _bare_lengths(keys: Mapping[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        if isinstance(value, dict):
            if key not in ("rx", "ry", "rz", "tilt"):
                yield from _bare_lengths(value)
        elif key in _LENGTH_KEYS and not any(letter.isalpha() and letter != "e" for letter in str(value)):
            yield key
