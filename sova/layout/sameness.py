"""Whether two plans answer the same drawing, and in words where they do not."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from sova.files.definition import definition_of
from sova.model.characteristics import Characteristic
from sova.model.model import Model
from sova.model.parameters import Scope

# What a requirement measures. A stack's formula, and a process's `after` and `allowance`, belong to the plan.
_MEASURES = ("type", "from", "to", "feature", "component", "datums", "modifier", "at", "size_limits")


def differences(one: Model, other: Model, labels: tuple[str, str]) -> Iterator[tuple[str, str]]:
    """(place, difference) for each requirement that is not the same in both."""

    def both(first: object, second: object) -> str:
        return f"{first} in {labels[0]}, but {second} in {labels[1]}"

    if one.units != other.units:
        yield "units", both(one.units, other.units)
        return
    ours, theirs = ({item.name: item for item in model.characteristics if item.requirement} for model in (one, other))
    for name in ours | theirs:
        if name not in ours or name not in theirs or not _same(_limits(ours[name]), _limits(theirs[name])):
            yield f"characteristics.{name}", both(_words(ours.get(name)), _words(theirs.get(name)))
            continue
        first, second = _measure(one, name), _measure(other, name)
        for key in _MEASURES:
            if not _same(first.get(key), second.get(key)):
                yield f"characteristics.{name}.{key}", both(first.get(key, "none"), second.get(key, "none"))
                break


def _limits(item: Characteristic) -> list[float]:
    """A stack's `tolerance` is about whatever its nominal is; a process's nominal is on the drawing."""
    limits = item.requirement
    assert limits
    if limits.width_only and item.type == "formula":
        return [limits.width]
    return [limits.low, limits.high, limits.width]


def _words(item: Characteristic | None) -> str:
    if item is None or item.requirement is None:
        return "no requirement"
    low, high = item.requirement.low, item.requirement.high
    if item.requirement.width_only and not item.zone:
        return f"a tolerance of {high - low:.8g} about {item.nominal:.10g}"
    if math.isfinite(high - low):
        return f"limits of {low:.10g} to {high:.10g}"
    return f"at least {low:.10g}" if math.isfinite(low) else f"at most {high:.10g}"


def _measure(model: Model, name: str) -> dict[str, Any]:
    entry = {"type": "formula", "modifier": "RFS", **definition_of(model).document["characteristics"][name]}
    scope = Scope(model.units, model.parameters)
    if entry["type"] == "distance":
        entry.setdefault("at", definition_of(model).document["features"][entry["to"]]["origin"])
    return entry | {key: [scope.number(raw) for raw in entry[key]] for key in ("at", "size_limits") if key in entry}


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-7)
    return bool(one == other)
