"""The contract holds for the built-in methods, and catches the usual mistakes of a new one."""

from dataclasses import replace

import numpy as np
import pytest

import sova
from sova import plugins
from sova.evaluators.first_order import FirstOrder
from sova.testing import check_allocator, check_evaluator


@pytest.mark.parametrize("name", plugins.names(plugins.EVALUATORS))
def test_built_in_evaluators_keep_the_contract(name):
    samples = {"samples": 2000} if "samples" in plugins.options_of(plugins.load(plugins.EVALUATORS, name)) else {}
    check_evaluator(name, **samples)


@pytest.mark.parametrize("name", ["balanced", "max-variance", "min-cost"])
def test_built_in_allocators_keep_the_contract(name):
    check_allocator(name)


def banded(middle, half):
    def evaluate(model):
        """A band."""
        linear = FirstOrder(model)
        return linear.analysis(middle(linear) - half(linear), middle(linear) + half(linear))

    return evaluate


def centre(linear):
    return linear.centre


def worst(linear):
    return linear.worst_terms.sum(axis=1)


def in_place(linear):
    linear.model.widths[:] /= 2
    return worst(linear)


def positional(model, z=3):
    """An option that the command could not pass."""


@pytest.mark.parametrize(
    ("evaluate", "complaint"),
    [
        (banded(lambda linear: linear.model.nominals, worst), "to hold 33"),
        (banded(centre, lambda linear: linear.matrix @ linear.model.widths), "low <= high"),
        (banded(centre, lambda linear: np.abs(linear.matrix @ linear.model.widths)), "a - b to be 1 times"),
        (banded(centre, lambda linear: np.sqrt(np.abs(linear.matrix) @ linear.model.widths**2)), "10 times"),
        (banded(centre, lambda linear: worst(linear) + 1e-3), "no band where"),
        (banded(centre, lambda linear: worst(linear) * np.random.default_rng().uniform(1, 2)), "second run"),
        (banded(centre, in_place), "left as they were"),
        (positional, "keyword-only"),
        (lambda model: None, "docstring"),
    ],
)
def test_a_faulty_evaluator_is_caught(evaluate, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_evaluator(evaluate)


def test_an_allocator_that_misses_the_requirement_is_caught():
    def generous(model):
        """Half as much again."""
        result = sova.allocate(model, "balanced")
        wider = replace(result.sources["a"], tolerance=1.5 * result.sources["a"].tolerance)
        return replace(
            result, model=result.model.with_tolerances({"a": wider.tolerance}), sources={**result.sources, "a": wider}
        )

    with pytest.raises(AssertionError, match=r"at most 0\.5 wide"):
        check_allocator(generous)
