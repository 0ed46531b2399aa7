"""The types of named fixture, and the keys of each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from sova.errors import InputError, unknown
from sova.files import schema
from sova.files.checking import require_keys, wrong
from sova.files.overrides import overridden
from sova.files.reader import Entry, Reader
from sova.files.sources import Declaration, read_source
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


def written_out(entry: Entry, station: Entry, document: Entry, reader: Reader) -> dict[str, Any]:
    """The locators and shared sources of a station's fixture, under the station's own overrides."""
    require_keys(entry, "a fixture", ("type",), frozenset())
    name = _SPELLINGS.get(entry["type"], entry["type"])
    if name not in TYPES:
        raise wrong("type", unknown("type of fixture", name, TYPES))
    kind = TYPES[name]
    require_keys(entry, f"a fixture of type {name!r}", kind.needs, _OWN_KEYS.difference(kind.needs, kind.takes))
    if "same_as" in entry:
        require_keys(entry, "a fixture that is `same_as` a station's", (), schema.SOURCE_KEYS - {"same_as"})
    else:  # once here, rather than at each of its elements
        read_source(
            Declaration("", (), {k: v for k, v in entry.items() if k in schema.SOURCE_KEYS}, "fixture", None, "length"),
            reader,
        )
    draft = Draft(entry, station, document, reader)
    kind.write(draft)

    locators, sources = draft.locators, draft.sources
    for label, override in station.get("locators", {}).items():
        # A chuck's jaw is one source that moves four locators, but a user looks for it among the locators.
        holder = sources if label in sources and label not in locators else locators
        if label not in holder and "on" not in override:
            raise InputError(
                "under the station's `locators`: " + unknown("element of this fixture", label, [*locators, *sources])
            )
        holder[label] = overridden(holder.get(label, {}), override)
    for label, override in station.get("sources", {}).items():
        sources[label] = overridden(sources.get(label, {}), override)
    return {"locators": locators, "sources": sources}
