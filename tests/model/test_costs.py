import math

import numpy as np
import pytest

from sova.model.costs import COST_MODELS, Cost
from tests.support import stack

POINTS = [[0.4, 1.0], [0.1, 9.0], [0.2, 3.0]]
# Trabelsi and Assiri's Table 1, written out at t = 0.3.
TABLE = [
    ({"model": "reciprocal", "a": 2}, 2 / 0.3),
    ({"model": "reciprocal-squared", "a": 2}, 2 / 0.09),
    ({"model": "reciprocal-power", "a": 2, "k": 1.5}, 2 / 0.3**1.5),
    ({"model": "exponential", "a": 2, "b": 5}, 2 * math.exp(-1.5)),
    ({"model": "modified-exponential", "a": 2, "b": 5, "t0": 0.1}, 2 * math.exp(-1)),
    ({"model": "exponential-power", "a": 2, "k": 0.5, "b": 5}, 2 * math.exp(-1.5) / math.sqrt(0.3)),
    ({"model": "power-plus-exponential", "a": 2, "k": 2, "c": 7, "b": 5}, 2 / 0.09 + 7 * math.exp(-1.5)),
    ({"model": "linear-plus-exponential", "slope": -3, "a": 2, "b": 5}, -0.9 + 2 * math.exp(-1.5)),
    ({"model": "polynomial", "coefficients": [9, -8, 7, -6]}, 9 - 2.4 + 0.63 - 0.162),
    ({"model": "polynomial", "coefficients": [1, 0, 0, 0, 10, 100]}, 1 + 0.081 + 0.243),
    ({"model": "piecewise-linear", "points": POINTS}, 2.0),
    ({"model": "discrete", "points": POINTS}, 3.0),
]


def cost_of(entry):
    return stack("x", {"x": {"nominal": 1, "cost": entry}}).sources[0].cost


def test_the_table_covers_every_model():
    assert {entry["model"] for entry, _ in TABLE} == set(COST_MODELS)


@pytest.mark.parametrize(("entry", "expected"), TABLE)
def test_each_model_has_the_surveys_form(entry, expected):
    cost = cost_of(entry | {"fixed": 0.5})
    assert cost.at(0.3) == pytest.approx(expected + 0.5)
    assert cost(np.array([0.3, 0.3])) == pytest.approx([expected + 0.5] * 2)


@pytest.mark.parametrize("entry", [entry for entry, _ in TABLE if "points" not in entry])
def test_derivatives_match_differences(entry):
    cost, step = cost_of(entry), 1e-4
    below, at, above = cost(0.3 + step * np.array([-1, 0, 1]))
    assert cost.derivative(0.3) == pytest.approx((above - below) / (2 * step), rel=1e-5)
    assert cost.derivative(0.3, 2) == pytest.approx((above - 2 * at + below) / step**2, rel=1e-5)


@pytest.mark.parametrize("model", ["discrete", "piecewise-linear"])
def test_a_table_has_nothing_tighter_than_its_first_point(model):
    assert Cost.named(model, points=POINTS)([0.05, 0.1, 0.2, 5.0]).tolist() == [math.inf, 9, 3, 1]


def test_a_tolerance_of_zero():
    assert Cost.named("reciprocal", a=1).at(0.0) == math.inf
    assert Cost.named("exponential", a=3, b=1).at(0.0) == 3


def test_convex_is_claimed_only_where_the_form_proves_it():
    unproven = {entry["model"] for entry, _ in TABLE if not cost_of(entry).convex}
    assert unproven == {"polynomial", "piecewise-linear", "discrete"}
    assert Cost.named("polynomial", coefficients=[5, -2, 1]).convex
    assert not Cost.named("polynomial", coefficients=[5, -2, -1]).convex
