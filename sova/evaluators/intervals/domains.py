"""Whether an operation has a value everywhere in a box.

Interval arithmetic overestimates, so an argument that seems to leave its function's domain may never do so.
A search settles it: it finds either a real point outside, or a narrower interval inside.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sova.arrays import Array
from sova.evaluators.intervals.arithmetic import Interval
from sova.evaluators.intervals.expression import Expression
from sova.evaluators.intervals.functions import INTERVAL, whole_number
from sova.evaluators.intervals.search import least
from sova.model.operations import DOMAINS


class Domain(NamedTuple):
    """Where the operation's input at `position` must lie. With `poles`, it is undefined at the ends alone."""

    position: int
    low: float
    high: float
    closed: bool
    cause: str
    poles: bool = False

    def holds(self, x: Interval) -> bool:
        if self.closed:
            return bool(self.low <= x.low and x.high <= self.high)
        return bool((self.low < x.low or self.low == -math.inf) and (x.high < self.high or self.high == math.inf))


class Finding(NamedTuple):
    """The argument's narrower interval. `point` is where the operation is undefined, if one was found."""

    argument: Interval
    proved: bool
    point: Array | None = None


def is_safe(operation: str, inputs: Sequence[Interval]) -> bool:
    """Whether these intervals show by themselves that the operation has a value."""
    if operation == "tan":
        return bool(np.isfinite(INTERVAL["tan"](inputs[0]).high))
    domain = domain_of(operation, inputs, 1.0)
    if domain is None:
        return True
    argument = inputs[domain.position]
    return domain.holds(argument) or (domain.poles and domain.holds(-argument))


def domain_of(operation: str, inputs: Sequence[Interval], typical: float) -> Domain | None:
    """A domain with poles is the piece that holds the argument's `typical` value."""
    low, high = (0, math.inf) if typical >= 0 else (-math.inf, 0)
    if operation == "/":
        return Domain(1, low, high, False, "a division by zero", poles=True)
    if operation == "tan":
        middle = round(typical / math.pi) * math.pi
        return Domain(0, middle - math.pi / 2, middle + math.pi / 2, False, "the tangent of a right angle", poles=True)
    if operation != "^":
        return Domain(0, *DOMAINS[operation]) if operation in DOMAINS else None
    whole = whole_number(inputs[1])
    if whole is not None:
        return None if whole >= 0 else Domain(0, low, high, False, "a negative power of zero", poles=True)
    if inputs[1].low >= 0:
        return Domain(0, 0, math.inf, True, "a fractional power of a negative number")
    return Domain(0, 0, math.inf, False, "a negative power of zero, or a fractional power of a negative number")


def examine(argument: Expression, box: Interval, plain: Interval, domain: Domain, boxes: int) -> Finding:
    """Search each side on which the argument's `plain` interval leaves the domain."""
    bounds, proved = [], True
    for side, bound, edge in ((argument, plain.low, domain.low), (argument.negated, -plain.high, -domain.high)):
        if edge > -math.inf and bound <= edge + 1e-12 * abs(edge):
            found = least(side, box, boxes, edge)
            bound = max(bound, found.bound)
            if found.value.high < edge and domain.poles:
                point = _crossing(side, box, found.point, edge)
                return Finding(plain, False, point)
            # Within rounding of the edge counts as on it: inside a closed domain, and outside an open one.
            if found.value.high < edge - found.value.width if domain.closed else found.value.low <= edge:
                return Finding(plain, False, found.point)
            proved &= bound > edge or (domain.closed and found.settled)
        bounds.append(bound)
    return Finding(Interval(np.float64(bounds[0]), np.float64(-bounds[1])), bool(proved))


def _crossing(side: Expression, box: Interval, beyond: Array, edge: float) -> Array | None:
    """Where the line from the box's middle to a point beyond the edge meets it; None if it jumps across."""
    inside = box.middle
    drop = float(side.near(inside, box).high - side.near(beyond, box).low)
    for _ in range(10):
        points = np.linspace(inside, beyond, 65, axis=1)
        past = side.near(points, box).middle < edge
        step = max(int(past.argmax()), 1) if past.any() else 64
        inside, beyond = points[:, step - 1], points[:, step]
    value = side.near(inside, box)
    return inside if max(value.high - edge, edge - value.low) <= 1e-6 * drop else None
