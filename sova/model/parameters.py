"""Parameters, and the numbers of a model that are written in them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from sova.errors import InputError, brief, listed, unknown
from sova.model import operations, units
from sova.model.formulas import Formula, Step, parse
from sova.model.units import Quantity

_WORDS = {"length": "a length", "angle": "an angle", "number": "a plain number"}


@dataclass(frozen=True)
class Parameter:
    """A named number. With `min` and `max`, the planner may change it; `formula` derives it from others."""

    value: float
    min: float | None = None
    max: float | None = None
    quantity: Quantity = "number"
    formula: Formula | None = None

    @property
    def ranged(self) -> bool:
        return self.min is not None and self.max is not None


class Scope:
    """Evaluates a model's numbers: plain, with a unit, or as a formula in the parameters."""

    def __init__(self, model_units: str, parameters: Mapping[str, Parameter]) -> None:
        self.units = model_units
        self.parameters = parameters
        self.reads = 0  # of parameters: what is built without one need not be built again

    def number(self, raw: Any, expected: Quantity | None = None) -> float:
        """The value in the model's units. A unit of another quantity than `expected` is refused."""
        if type(raw) in (float, int):
            return float(raw)
        formula = parse(raw)
        with np.errstate(all="ignore"):
            value = float(formula.run(self._leaf, operations.NUMERIC))
        if not math.isfinite(value):
            raise InputError(f"expected a finite number, but {brief(raw)} gives {value}")
        found = self.quantity(raw)
        if expected and found not in ("number", expected):
            raise InputError(f"expected {_WORDS[expected]}, got {_WORDS[found]}: {brief(raw)}")
        return value

    def in_radians(self, raw: Any) -> bool:
        """For an angle that is in degrees when bare: whether this one has a unit, and so evaluates to radians."""
        if self.quantity(raw) != "angle":
            return False
        if self._dimension(parse(raw))[2]:
            raise InputError(f"expected a unit on every term of {brief(raw)} or on none")
        return True

    def degrees(self, raw: Any) -> float:
        """An angle in degrees, which is also the unit of a bare one."""
        value = self.number(raw, "angle")
        return math.degrees(value) if self.in_radians(raw) else value

    def quantity(self, raw: Any) -> Quantity:
        """What the units in a number say that it is; "number" if it has none."""
        if not isinstance(raw, str):
            return "number"
        length, angle, _ = self._dimension(parse(raw))
        return "length" if length == 1 else "angle" if (length, angle) == (0, 1) else "number"

    def _leaf(self, step: Step) -> float:
        if step.operation == "number":
            return operations.number(step, self.units)
        if step.text in self.parameters:
            self.reads += 1
            return self.parameters[step.text].value
        if step.text == "pi":
            return math.pi
        raise InputError(unknown("parameter", step.text, self.parameters))

    def _dimension(self, formula: Formula) -> _Dimension:
        def leaf(step: Step) -> _Dimension:
            quantity = units.quantity_of(step.unit) if step.unit else "number"
            if step.operation == "name" and step.text in self.parameters:
                quantity = self.parameters[step.text].quantity
            return int(quantity == "length"), int(quantity == "angle"), False

        dimension: _Dimension = formula.run(leaf, _DIMENSIONS)
        return dimension


# Powers of length and of angle, and whether a bare number was added to one with a unit.
_Dimension = tuple[int, int, bool]


def _alike(a: _Dimension, b: _Dimension) -> _Dimension:
    if {a[:2], b[:2]} == {(1, 0), (0, 1)}:
        raise InputError("cannot add a length and an angle")
    return (*(a[:2] if any(a[:2]) else b[:2]), a[2] or b[2] or a[:2] != b[:2])


def _to_radians(a: _Dimension) -> _Dimension:
    if a[1]:
        raise InputError("radians() expected a bare number of degrees, got an angle with a unit, which needs none")
    return 0, 0, False


_DIMENSIONS: operations.Operations = defaultdict(
    lambda: lambda *_: (0, 0, False),
    {
        **dict.fromkeys(("+", "-", "min", "max", "hypot"), _alike),
        "radians": _to_radians,
        "neg": lambda a: a,
        "abs": lambda a: a,
        "*": lambda a, b: (a[0] + b[0], a[1] + b[1], a[2] or b[2]),
        "/": lambda a, b: (a[0] - b[0], a[1] - b[1], a[2] or b[2]),
    },
)


def in_dependency_order(needs: Mapping[str, Iterable[str]], what: str) -> list[str]:
    """The keys of `needs`, each after the keys that it needs."""
    graph = {name: [other for other in others if other in needs] for name, others in needs.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = listed(reversed(error.args[1]), 12).replace(", ", " -> ")
        raise InputError(f"{what} refer to each other in a circle: {circle}") from None
