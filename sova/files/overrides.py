"""Laying a user's keys over those that came from a catalogue, a named fixture or another plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sova.files import schema

_WHOLE = ("cost", "wear")  # tables whose keys only make sense together
_DISTRIBUTION_KEYS = frozenset({"alpha", "beta", "shape", "values", "cp", "cpk", "mean_at"})


def overridden(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. A key also displaces those that it would contradict."""
    displaced: set[str] = set()
    if "same_as" in override:
        displaced |= schema.SOURCE_KEYS
    if not set(schema.SPREAD_KEYS).isdisjoint(override):
        displaced |= {*schema.SPREAD_KEYS, "same_as"}
    if "limits" in override or isinstance(override.get("plus_minus"), list):
        displaced.add("mean")
    if "distribution" in override:
        displaced |= _DISTRIBUTION_KEYS
    if "at" in override and override.get("on", base.get("on")) != base.get("on"):
        displaced |= {"direction", "holds"}
    merged = {key: value for key, value in base.items() if key not in displaced}
    for key, value in override.items():
        nested = isinstance(value, dict) and isinstance(merged.get(key), dict) and key not in _WHOLE
        merged[key] = overridden(merged[key], value) if nested else value
    return merged


def as_table(value: Any) -> Any:
    """`machine = "name"` is short for a table with that `catalogue` entry."""
    return {"catalogue": str(value)} if isinstance(value, str) else value
