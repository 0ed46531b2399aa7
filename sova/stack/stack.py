"""`Stack`: the engine behind the model of a dimension chain."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from sova.arrays import Array
from sova.errors import InputError, Mistake
from sova.model.formulas import Step
from sova.model.operations import NUMERIC, number
from sova.stack import loops
from sova.stack.tape import Tape


@dataclass(frozen=True, eq=False)
class Network:
    """The formulas of a stack: nodes of one tape, by name. It does not depend on the parameters' values."""

    tape: Tape
    attributes: Mapping[str, int]  # each after those it reads
    equations: Mapping[str, int]
    outputs: Mapping[str, int]


@dataclass(frozen=True, eq=False, repr=False)
class Stack:
    """`dimensions` maps each name to its nominal and the index of its source; `starts` are the unknowns'."""

    network: Network
    dimensions: Mapping[str, tuple[float, int]]
    starts: Mapping[str, float]
    parameters: Mapping[str, float]
    units: str
    source_count: int

    @property
    def kind(self) -> str:
        return "stack"

    @property
    def datum_jacobian(self) -> None:
        return None

    @property
    def warnings(self) -> tuple[str, ...]:
        unused = [name for name in self.dimensions if name not in self.network.tape.named]
        return tuple(f"dimensions.{name}: no formula uses it" for name in unused)

    def constant(self, step: Step) -> float:
        """A leaf that does not vary: a number, a parameter, or pi."""
        if step.operation == "number":
            return number(step, self.units)
        return self.parameters.get(step.text, math.pi)

    def _leaf(self, errors: Array, unknowns: Array) -> Callable[[Step], Any]:
        solved = dict(zip(self.starts, unknowns, strict=True))

        def leaf(step: Step) -> Any:
            if step.operation == "name" and step.text in self.dimensions:
                nominal, source = self.dimensions[step.text]
                return nominal + errors[source]
            if step.operation == "name" and step.text in solved:
                return solved[step.text]
            return np.float64(self.constant(step))

        return leaf

    @cached_property
    def _moved_by_unknowns(self) -> set[int]:
        return self.network.tape.dependents(self.starts)

    def _system(self, errors: Array, unknowns: Array, parts: Array) -> tuple[Array, Array]:
        tape, nodes = self.network.tape, list(self.network.equations.values())
        values = tape.run(nodes, self._leaf(errors[:, parts], unknowns), NUMERIC, keep=True)
        residuals, jacobians = np.empty((len(parts), len(nodes))), np.zeros((len(parts), len(nodes), len(nodes)))
        for row, node in enumerate(nodes):
            residuals[:, row] = values[node]
            slopes = tape.gradient(node, values, NUMERIC, self._moved_by_unknowns)
            for column, name in enumerate(self.starts):
                jacobians[:, row, column] = slopes.get(name, 0.0)
        return residuals, jacobians

    @cached_property
    def solution(self) -> Array:
        """The unknowns at the nominal dimensions."""
        start = np.array(list(self.starts.values()))
        if not self.starts:
            return start
        with np.errstate(all="ignore"):
            solved = loops.solve(partial(self._system, np.zeros((self.source_count, 1))), start[:, None])[:, 0]
        if np.isnan(solved).any():
            cause = (
                "found no solution near `start` at the nominal dimensions: the loop does not close, the equations "
                "do not fix every unknown, or a `start` is too far off (a bare angle is in radians)"
            )
            raise InputError([Mistake("equations", cause)])
        return solved

    @cached_property
    def _nominal_values(self) -> dict[int, Any]:
        nodes = [*self.network.outputs.values(), *self.network.equations.values()]
        with np.errstate(all="ignore"):
            leaf = self._leaf(np.zeros(self.source_count), self.solution)
            return self.network.tape.run(nodes, leaf, NUMERIC, keep=True)

    @cached_property
    def nominals(self) -> Array:
        return np.array([self._nominal_values[node] for node in self.network.outputs.values()], dtype=float)

    def _slopes(self, nodes: Mapping[str, int]) -> tuple[Array, Array]:
        """Partial derivatives at the nominal, by the sources and by the unknowns."""
        tape = self.network.tape
        varying = tape.dependents([*self.dimensions, *self.starts])
        columns = {name: source for name, (_, source) in self.dimensions.items()}
        columns |= {name: self.source_count + k for k, name in enumerate(self.starts)}
        matrix = np.zeros((len(nodes), self.source_count + len(self.starts)))
        with np.errstate(all="ignore"):
            for row, node in enumerate(nodes.values()):
                for name, slope in tape.gradient(node, self._nominal_values, NUMERIC, varying).items():
                    matrix[row, columns[name]] += slope
        return matrix[:, : self.source_count], matrix[:, self.source_count :]

    @cached_property
    def _loop_slopes(self) -> tuple[Array, float]:
        """The unknowns' derivatives by the sources, and the sign that marks their branch."""
        by_sources, by_unknowns = self._slopes(self.network.equations)
        return -np.linalg.solve(by_unknowns, by_sources), float(np.linalg.slogdet(by_unknowns)[0])

    @cached_property
    def jacobian(self) -> Array:
        """Not finite where a formula has no derivative at the nominal, as sqrt(x) has none at zero."""
        by_sources, by_unknowns = self._slopes(self.network.outputs)
        return by_sources + by_unknowns @ self._loop_slopes[0] if self.starts else by_sources

    def respond(self, errors: Array) -> Array:
        nodes = list(self.network.outputs.values())
        unknowns = np.repeat(self.solution[:, None], errors.shape[1], axis=1)
        with np.errstate(all="ignore"):
            if self.starts:
                unknowns = loops.solve(partial(self._system, errors), unknowns, self._loop_slopes[1])
            values = self.network.tape.run(nodes, self._leaf(errors, unknowns), NUMERIC)
            probes = np.array([np.broadcast_to(values[node], errors.shape[1]) for node in nodes])
            probes -= self.nominals[:, None]
        probes[np.isinf(probes)] = np.nan
        return probes
