import numpy as np
import pytest

import sova
from tests.support import case
from tests.synthesis.allocation_support import chain, squared, tolerances

SIZES = {
    "a": {"nominal": 1, "tolerance": 0.3},
    "b": {"nominal": 8, "tolerance": 0.1},
    "c": {"nominal": 27, "sigma": 0.1},
}


@pytest.mark.parametrize(("rule", "norm"), [("rss", 2), ("worst-case", 1)])
@pytest.mark.parametrize(
    ("method", "options", "ratios"),
    [
        ("equal", {}, [1, 1, 1]),
        ("proportional", {}, [1, 8, 27]),
        ("proportional", {"by": "tolerance"}, [3, 1, 6]),
        ("precision-factor", {}, [1, 2, 3]),
    ],
)
def test_tolerances_keep_the_rules_ratios(method, options, ratios, rule, norm):
    result = sova.allocate(chain(SIZES, "a + 2 * b - c", tolerance=0.6), method, stack=rule, **options)
    assert tolerances(result) == pytest.approx(
        0.6 * np.array(ratios) / np.linalg.norm(np.multiply(ratios, [1, 2, 1]), norm)
    )


def test_the_tightest_requirement_sets_an_equal_tolerance():
    assert tolerances(sova.allocate(case("mating-parts"), "equal", stack="worst-case")) == pytest.approx([0.00075] * 7)


def test_a_bound_passes_its_room_to_the_others():
    result = sova.allocate(
        chain({"a": {"max_sigma": 0.01}, "b": {}, "c": {}}, tolerance=0.66), "equal", stack="worst-case"
    )
    assert tolerances(result) == pytest.approx([0.06, 0.3, 0.3])


@pytest.mark.parametrize("lever", [10, 254])
def test_angles_are_not_made_equal_to_lengths(lever):
    dimensions = {"a": {}, "b": {}, "tilt": {"nominal": "0 deg"}}
    result = sova.allocate(chain(dimensions, f"a + b + {lever} * tilt", tolerance=0.4), "equal", stack="worst-case")
    assert tolerances(result) == pytest.approx([0.1, 0.1, 0.2 / lever])


def test_a_process_is_scaled_from_its_present_tolerances():
    model = case("block")
    result = sova.allocate(model, "proportional")
    ratios = [item.tolerance / item.before for item in result.sources.values() if item.status != "free"]
    assert ratios == pytest.approx([0.02 / 0.0145212871] * 8)
    with pytest.raises(sova.UnsupportedError, match="expected a nominal size"):
        sova.allocate(model, "precision-factor")


def exponential(a, b, **keys):
    return {"cost": {"model": "exponential", "a": a, "b": b}, **keys}


EXPONENTIALS = {"a": exponential(10, 20), "b": exponential(30, 10), "c": exponential(5, 40)}
RECIPROCALS = {"a": squared(1), "b": squared(5, group="g"), "c": squared(2, group="g")}


@pytest.mark.parametrize("method", ["lagrange", "geometric", "min-cost"])
def test_speckharts_form_for_exponentials(method):
    a, b = np.array([10, 30, 5]), np.array([20, 10, 40])
    log_multiplier = (np.sum(np.log(a * b) / b) - 0.5) / np.sum(1 / b)
    result = sova.allocate(chain(EXPONENTIALS, tolerance=0.5), method, stack="worst-case")
    assert tolerances(result) == pytest.approx((np.log(a * b) - log_multiplier) / b)
    assert result.requirements["y"].marginal_cost == pytest.approx(np.exp(log_multiplier))


@pytest.mark.parametrize(
    ("method", "rule", "dimensions"),
    [
        ("geometric", "rss", RECIPROCALS),
        ("geometric", "worst-case", RECIPROCALS),
        ("lagrange", "rss", RECIPROCALS),
        ("lagrange", "rss", EXPONENTIALS),
        ("lagrange", "worst-case", {"a": squared(0.01), "b": exponential(30, 10), "c": squared(1, max_sigma=0.01)}),
        ("lagrange", "rss", {"a": squared(1), "b": exponential(3, 9), "c": {"tolerance": 0.2, "fixed": True}}),
    ],
)
def test_the_closed_forms_agree_with_the_solver(method, rule, dimensions):
    model = chain(dimensions, "a - 2 * b + c", tolerance=0.5)
    closed, solved = sova.allocate(model, method, stack=rule), sova.allocate(model, stack=rule)
    assert tolerances(closed) == pytest.approx(tolerances(solved), rel=1e-6)
    assert closed.requirements["y"].marginal_cost == pytest.approx(solved.requirements["y"].marginal_cost, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "method", "options"),
    [
        (case("mating-parts"), "lagrange", {}),
        (chain(EXPONENTIALS, tolerance=0.5), "geometric", {"stack": "rss"}),
        (chain({"a": squared(1, max_sigma=0.001), "b": squared(1)}, tolerance=0.5), "geometric", {}),
        (chain({"a": {"cost": {"model": "polynomial", "coefficients": [1, -1]}}}, tolerance=0.5), "lagrange", {}),
    ],
)
def test_a_closed_form_says_where_it_does_not_apply(model, method, options):
    with pytest.raises(sova.UnsupportedError, match="use min-cost"):
        sova.allocate(model, method, **options)
