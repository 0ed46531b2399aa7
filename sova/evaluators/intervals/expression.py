"""One node of a tape as a function of a few variables, on boxes or at a point."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.evaluators.intervals.arithmetic import EPSILON, Interval, as_interval, outward
from sova.evaluators.intervals.functions import INTERVAL, jumps
from sova.model.formulas import Step
from sova.model.operations import NUMERIC
from sova.stack.tape import Node, Tape

BLUR = 16 * EPSILON  # of a band's magnitude: how well a point in it can be told from its neighbours


@dataclass(frozen=True)
class Leaves:
    """What names stand for. A variable is a column plus an offset, which only a `same_as` dimension has."""

    variables: Mapping[str, tuple[int, float]]
    constant: Callable[[Step], Interval]

    def value(self, step: Step, column: Callable[[int], Any], plain: bool = False) -> Any:
        if step.operation != "name" or step.text not in self.variables:
            constant = self.constant(step)
            return constant.middle if plain else constant
        index, offset = self.variables[step.text]
        if not offset:
            return column(index)
        if plain:
            return column(index) + offset
        blur = BLUR * (abs(offset) + column(index).magnitude)
        return column(index) + Interval(offset - blur, offset + blur)


class Expression:
    """The sum of some nodes, each with a sign, on a tape of its own.

    A box is an Interval of arrays, (variables,) or (variables, boxes), in the order of `columns`.
    """

    def __init__(self, tape: Tape, terms: Sequence[tuple[int, int]], leaves: Leaves) -> None:
        self.leaves, self.tape = leaves, Tape()
        nodes, moved = self.tape.nodes, {}
        for index in sorted(ancestors(tape, [node for node, _ in terms])):
            operation, inputs, step = tape.nodes[index]
            moved[index] = len(nodes)
            if step and step.operation == "name":
                self.tape.named[step.text] = len(nodes)
            nodes.append(Node(operation, tuple(moved[k] for k in inputs), step))
        self.output = moved[terms[0][0]]
        for place, (node, sign) in enumerate(terms):
            if place:
                nodes.append(Node("+" if sign > 0 else "-", (self.output, moved[node])))
            elif sign < 0:
                nodes.append(Node("neg", (self.output,)))
            else:
                continue
            self.output = len(nodes) - 1
        self._names = [name for name in self.tape.named if name in leaves.variables]
        self.columns: Array = np.unique(np.array([leaves.variables[name][0] for name in self._names], dtype=int))
        self._rows = {column: row for row, column in enumerate(self.columns.tolist())}

    @cached_property
    def negated(self) -> Expression:
        return Expression(self.tape, [(self.output, -1)], self.leaves)

    @cached_property
    def _varying(self) -> set[int]:
        return self.tape.dependents(self._names)

    def values(self, box: Any, *, keep: bool = True) -> dict[int, Any]:
        """Every node over a box, or at a point if that is a plain array."""
        plain = not isinstance(box, Interval)
        return self.tape.run(
            [self.output],
            lambda step: self.leaves.value(step, lambda column: box[self._rows[column]], plain),
            NUMERIC if plain else INTERVAL,
            keep=keep,
        )

    def bound(self, box: Interval) -> Interval:
        return self._spread(self.values(box, keep=False)[self.output], box)

    def near(self, points: Array, box: Interval) -> Interval:
        """The bound around points of a box, as far as rounding blurs them."""
        box = box[:, None] if points.ndim > box.low.ndim else box
        blur = BLUR * box.magnitude
        return self.bound(Interval(points - blur, points + blur) & box)

    def rounding(self, box: Interval) -> float:
        """How much of a bound's width is rounding: the lesser at two ordinary points, for one may be singular."""
        points = box.low[:, None] + np.outer(box.width, [0.382, 0.707])
        return float(np.nan_to_num(self.near(points, box).width.min(), posinf=0.0))

    def bound_and_slopes(self, box: Interval) -> tuple[Interval, Interval]:
        """Also the derivatives by each variable, which are unbounded where the function may jump."""
        values = self.values(box)
        slopes = Interval(np.zeros(box.low.shape), np.zeros(box.low.shape))
        for name, slope in self.tape.gradient(self.output, values, INTERVAL, self._varying).items():
            row, slope = self._rows[self.leaves.variables[name][0]], as_interval(slope)
            slopes.low[row] += slope.low
            slopes.high[row] += slope.high
        broken = np.zeros(box.low.shape[1:], dtype=bool)
        for node in self.tape.nodes:
            if node.operation == "atan2":
                broken = broken | jumps(*(values[k] for k in node.inputs))
        slopes = outward(np.where(broken, np.nan, slopes.low), np.where(broken, np.nan, slopes.high))
        return self._spread(values[self.output], box), slopes

    def value_and_slopes(self, point: Array) -> tuple[float, Array]:
        """In plain floats."""
        values, slopes = self.values(point), np.zeros(len(point))
        for name, slope in self.tape.gradient(self.output, values, NUMERIC, self._varying).items():
            slopes[self._rows[self.leaves.variables[name][0]]] += slope
        return float(values[self.output]), slopes

    @staticmethod
    def _spread(value: Interval, box: Interval) -> Interval:
        zeros = np.zeros(box.low.shape[1:])
        return Interval(value.low + zeros, value.high + zeros)

    def independent_parts(self) -> list[Expression]:
        """Expressions that sum to this one and share no variable."""
        tape, terms, waiting = self.tape, [], [(self.output, 1)]
        opened: set[int] = set()
        while waiting:
            index, sign = waiting.pop()
            operation, inputs, _ = tape.nodes[index]
            if operation in ("+", "-", "neg") and index not in opened:
                opened.add(index)
                waiting += [(k, sign) for k in inputs[:-1]] + [(inputs[-1], sign if operation == "+" else -sign)]
            else:
                terms.append((index, sign))
        from scipy.cluster.hierarchy import DisjointSet

        # A column is keyed by a negative number, so that `same_as` dimensions fall together.
        linked = DisjointSet([*range(len(tape.nodes)), *(-1 - column for column in self._rows)])
        for index in ancestors(tape, [node for node, _ in terms]) & self._varying:
            _, inputs, step = tape.nodes[index]
            for other in [-1 - self.leaves.variables[step.text][0]] if step else self._varying.intersection(inputs):
                linked.merge(index, other)
        groups: dict[int, list[tuple[int, int]]] = {}
        for node, sign in terms:
            groups.setdefault(linked[node], []).append((node, sign))
        return [Expression(tape, group, self.leaves) for group in groups.values()]


def ancestors(tape: Tape, nodes: Sequence[int]) -> set[int]:
    """These nodes and all that they are computed from."""
    found, waiting = set(nodes), list(nodes)
    while waiting:
        fresh = set(tape.nodes[waiting.pop()].inputs) - found
        found |= fresh
        waiting += fresh
    return found
