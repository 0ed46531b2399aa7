import math

import pytest
from scipy.optimize import minimize_scalar

import sova
from tests.synthesis.allocation_support import chain, squared, tolerances


def least(cost, high):
    return minimize_scalar(cost, bounds=(1e-3, high), method="bounded", options={"xatol": 1e-10})


@pytest.mark.parametrize("limit", [0.1, 40])
def test_a_product_gets_the_least_cost_of_its_true_worst_case(limit):
    model = chain({"a": squared(1), "b": squared(30)}, "a * b", plus_minus=limit)
    result = sova.allocate(model, stack="worst-case")
    best = least(lambda a: 1 / a**2 + 30 / (2 * (100 + limit) / (10 + a / 2) - 20) ** 2, limit / 6)
    a, b = tolerances(result)
    assert (10 + a / 2) * (10 + b / 2) <= 100 + limit
    assert (a, result.cost) == pytest.approx((best.x, best.fun), rel=2e-5)
    assert result.details["tightened"] == ["y"]


@pytest.mark.parametrize("today", [0.01, 1.0])
def test_a_source_with_no_slope_is_weighed_by_its_cost(today):
    dimensions = {"arm": squared(0.01), "tilt": squared(0.02, nominal=0, tolerance=today)}
    result = sova.allocate(chain(dimensions, "arm * cos(tilt)", plus_minus=0.1), stack="worst-case")
    best = least(lambda tilt: 0.02 / tilt**2 + 0.01 / (20 - 19.8 / math.cos(tilt / 2)) ** 2, 0.28)
    assert (tolerances(result)[1], result.cost) == pytest.approx((best.x, best.fun), rel=1e-4)
    assert result.sources["tilt"].status == "allocated"


def test_a_slight_curve_leaves_the_rss_answer_alone():
    result = sova.allocate(chain({"a": squared(1), "b": squared(1)}, "a * b", plus_minus=0.1))
    assert tolerances(result) == pytest.approx([0.02 / math.sqrt(2)] * 2, rel=1e-8)
    assert result.details["tightened"] == []


def test_a_worst_case_gives_up_no_more_room_than_it_must():
    result = sova.allocate(chain({"a": {}, "b": {}}, "a * b", plus_minus=0.1), stack="worst-case")
    assert tolerances(result) == pytest.approx([2 * math.sqrt(100.1) - 20] * 2, rel=1e-5)
