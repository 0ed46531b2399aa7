"""Finding and calling plug-ins. Built-in methods are entry points like any other."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from numbers import Real
from typing import Any

from sova.errors import InputError, brief, unknown

EVALUATORS = "sova.evaluators"
ALLOCATORS = "sova.allocators"
_OWN_DISTRIBUTION = "sova-machining"
# Scripts pass these to every method; one that draws no samples has no use for them.
_HARMLESS_OPTIONS = frozenset({"seed", "samples", "progress"})


@dataclass(frozen=True)
class Method:
    """A registered method. `error` says why it did not load."""

    name: str
    summary: str
    options: tuple[str, ...]
    error: str | None = None


@cache
def _registered(group: str) -> dict[str, EntryPoint]:
    points = sorted(entry_points(group=group), key=lambda p: p.dist is not None and p.dist.name == _OWN_DISTRIBUTION)
    # Ours come last, so that an outside package cannot replace a built-in method unnoticed.
    return dict(sorted({point.name: point for point in points}.items()))


def names(group: str) -> list[str]:
    """The names registered in a group."""
    return list(_registered(group))


@cache
def load(group: str, name: str) -> Callable[..., Any]:
    """The function behind a method's name."""
    points = _registered(group)
    if name not in points:
        raise InputError(unknown("method", name, points))
    try:
        function: Callable[..., Any] = points[name].load()
        inspect.signature(function)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"the plug-in {name!r} ({points[name].value}) failed to load: {type(error).__name__}: {error}"
        ) from error
    return function


@cache
def options_of(function: Callable[..., Any]) -> tuple[str, ...]:
    """A method's options are its keyword-only parameters."""
    parameters = inspect.signature(function).parameters.values()
    return tuple(parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY)


def call(group: str, name: str, subject: Any, options: Mapping[str, Any]) -> Any:
    """Run a method with the options that are set, refusing one that it would ignore."""
    function = load(group, name)
    accepted = options_of(function)
    given = {key: value for key, value in options.items() if value is not None}
    for key in given:
        if key not in accepted and key not in _HARMLESS_OPTIONS:
            takers = [method.name for method in describe(group) if key in method.options]
            hint = f"it belongs to {', '.join(takers)}" if takers else unknown("option", key, accepted)
            raise InputError(f"the method {name!r} has no option {key!r}: {hint}")
    return function(subject, **{key: value for key, value in given.items() if key in accepted})


def describe(group: str) -> list[Method]:
    """Every method of a group, with the broken ones marked."""
    methods = []
    for name in _registered(group):
        try:
            function = load(group, name)
        except InputError as error:
            methods.append(Method(name, "", (), str(error)))
        else:
            summary = (inspect.getdoc(function) or "").partition("\n")[0]
            methods.append(Method(name, summary, tuple(o for o in options_of(function) if o != "progress")))
    return methods


def number(name: str, value: object, low: float = 0.0, high: float = math.inf, *, ends: bool = False) -> float:
    """Check an option that is a number between `low` and `high`. With `ends`, it may equal one that is finite."""
    if isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300:
        figure = float(value)
        if low < figure < high or (ends and figure in (low, high)):
            return figure
    if high == math.inf:
        expected = f"of {low:g} or more" if ends else f"above {low:g}"
    else:
        expected = f"from {low:g} to {high:g}" if ends else f"above {low:g} and below {high:g}"
    raise InputError(f"{name}: expected a number {expected}, got {brief(value)}")
