"""The types of named fixture, and the keys of each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sova.errors import unknown
from sova.files import schema
from sova.files.checking import require_keys, wrong
from sova.files.reader import Entry, Reader
from sova.files.workholding import prismatic, turned
from sova.files.workholding.draft import Draft


class _Type(NamedTuple):
    write: Callable[[Draft], None]
    needs: tuple[str, ...]
    takes: tuple[str, ...]


TYPES = {
    "3-2-1": _Type(prismatic.three_two_one, ("primary", "secondary", "tertiary"), ("surface", "tilt")),
    "pins": _Type(prismatic.pins, ("plane", "round", "diamond"), ("clearance", "surface", "tilt")),
    "vice": _Type(prismatic.vice, ("jaw", "floor", "stop"), ("surface", "tilt")),
    "surface": _Type(prismatic.surface, ("plane",), ("tilt",)),
    "v-blocks": _Type(turned.v_blocks, ("on", "up", "stop"), ("angle", "grip", "clock")),
    "chuck": _Type(turned.chuck, ("on",), ("stop", "plane", "grip", "up", "tilt", "clock")),
    "collet": _Type(turned.collet, ("on",), ("stop", "plane", "grip", "tilt", "clock")),
    "centres": _Type(turned.centres, ("on",), ("stop", "clock")),
}
_SPELLINGS = {"vise": "vice", "centers": "centres", "v-block": "v-blocks"}
_OWN_KEYS = frozenset(key for kind in TYPES.values() for key in kind.needs + kind.takes)


def written_out(entry: Entry, document: Entry, reader: Reader) -> Draft:
    """The locators and shared sources of a station's `fixture`."""
    require_keys(entry, "a fixture", ("type",), frozenset())
    name = _SPELLINGS.get(entry["type"], entry["type"])
    if name not in TYPES:
        raise wrong("type", unknown("type of fixture", name, TYPES))
    kind = TYPES[name]
    require_keys(entry, f"a fixture of type {name!r}", kind.needs, _OWN_KEYS.difference(kind.needs, kind.takes))
    if "same_as" in entry:
        require_keys(entry, "a fixture that is `same_as` a station's", (), schema.SOURCE_KEYS - {"same_as"})
    draft = Draft(entry, document, reader)
    kind.write(draft)
    return draft
