import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import chi2, norm

import sova
from sova.evaluators.joint_yield import joint_yield
from sova.model.costs import Cost
from sova.synthesis.costs.costing import total_cost
from tests.support import CASES, case, cli, stack
from tests.synthesis.allocation_support import chain, squared, tolerances


def allocate(model, target=0.9973, **options):
    return sova.allocate(model, joint_yield=target, samples=8000, **options)


@pytest.mark.parametrize(("target", "length", "money"), [(0.9973, 1, 1), (0.999999, 1e-6, 1e9), (0.9, 1e3, 1e-9)])
def test_one_chain_matches_lagrange(target, length, money):
    a = np.array([1.0, 16.0, 81.0])
    dimensions = {name: squared(k * money * length**2, nominal=0) for name, k in zip("abc", a.tolist(), strict=True)}
    result = allocate(chain(dimensions, plus_minus=length), target)
    best = 6 / norm.isf((1 - target) / 2) * a**0.25 / math.sqrt(np.sqrt(a).sum())
    assert tolerances(result) / length == pytest.approx(best, rel=0.02)
    assert result.cost / money == pytest.approx(np.sum(a / best**2), rel=0.005)
    low, high = result.details["joint_yield_interval"]
    assert target <= result.details["joint_yield"]
    assert low <= result.details["joint_yield"] <= high


def test_rejects_go_where_they_save_most():
    """Of two independent requirements, the dear one should take nearly all: an even split costs 14% more."""

    def widths(share):
        first = 0.01 * share
        return 6 / norm.isf(np.array([first, 1 - 0.99 / (1 - first)]) / 2)

    best = minimize_scalar(lambda share: np.sum([100, 1] / widths(share) ** 2), bounds=(0.01, 0.9999))
    model = stack(
        {name: {"formula": name[1], "plus_minus": 1} for name in ("ya", "yb")},
        {"a": squared(100, nominal=0), "b": squared(1, nominal=0)},
    )
    result = allocate(model, 0.99)
    assert result.cost == pytest.approx(best.fun, rel=0.006)
    assert np.prod(1 - 2 * norm.sf(6 / tolerances(result))) == pytest.approx(0.99, abs=2e-4)


def test_uniform_sources_match_their_own_geometry():
    """The sum of widths s and t passes ±1 in two corners of a rectangle, whose legs are (s + t)/2 - 1."""

    def other(s):
        return brentq(lambda t: ((s + t) / 2 - 1) ** 2 / (s * t) - 0.01, 2 - s, 3)

    best = minimize_scalar(lambda s: 1 / s**2 + 30 / other(s) ** 2, bounds=(0.2, 1.2))
    dimensions = {"a": squared(1, distribution="uniform"), "b": squared(30, distribution="uniform")}
    result = allocate(chain(dimensions, plus_minus=1), 0.99)
    assert result.cost == pytest.approx(best.fun, rel=0.006)
    assert tolerances(result) == pytest.approx([best.x, other(best.x)], rel=0.03)


@pytest.mark.parametrize(("formula", "limit"), [("a^2 + (2*b)^2", 0.01), ("sqrt(a^2 + (2*b)^2)", 0.1)])
def test_a_response_with_no_slope_or_no_derivative(formula, limit):
    sigma = 0.1 / math.sqrt(chi2.ppf(0.9973, 2))
    result = allocate(chain({"a": squared(4, nominal=0), "b": squared(1, nominal=0)}, formula, max=limit))
    assert tolerances(result) == pytest.approx([6 * sigma, 3 * sigma], rel=0.04)
    assert result.cost == pytest.approx(8 / (6 * sigma) ** 2, rel=0.02)
    assert {item.status for item in result.sources.values()} == {"allocated"}


def test_bounds_groups_fixed_sources_and_tables():
    table = {"cost": {"model": "piecewise-linear", "points": [[0.1, 900], [0.4, 1], [2, 0.99]]}}
    dimensions = {"a": squared(1, group="g"), "b": squared(9, group="g"), "c": squared(9, max_sigma=0.05), "d": table}
    result = allocate(chain(dimensions | {"e": {"tolerance": 0.6, "fixed": True}}, plus_minus=1))
    shared = math.sqrt((4 - 0.3**2 - 0.4**2 - 0.6**2) / 2)
    assert tolerances(result) == pytest.approx([shared, shared, 0.3, 0.4, 0.6], rel=0.01)


def test_without_costs_the_balanced_tolerances_are_scaled():
    model = case("block")
    run = cli("allocate", CASES / "block.toml", "--yield 0.999 --samples 8000 --json")
    ratios = [item["tolerance"] for item in run.json["sources"].values()] / tolerances(sova.allocate(model))
    assert ratios == pytest.approx(ratios[0])
    assert 0.999 <= run.json["joint_yield"] < 0.9991
    assert "Without costs" in run.json["assumptions"][0]


def test_a_process_beats_the_scaled_linear_answer_and_holds_on_plain_sampling():
    model = case("three-station-block")
    model = model.with_sources(
        replace(source, cost=Cost.named("reciprocal", a=source.tolerance)) for source in model.sources
    )
    result, linear = allocate(model, 0.98), sova.allocate(model).model

    def scaled(factor):
        return linear.with_sources(source.with_tolerance(factor * source.tolerance) for source in linear.sources)

    factor = brentq(lambda factor: joint_yield(scaled(factor)) - 0.98, 0.5, 2, xtol=1e-3)
    assert result.cost < 1.003 * total_cost(scaled(factor).sources)
    values = result.model.nominals + result.model.exact(
        result.model.errors_from_scores(np.random.default_rng(5).normal(size=(30_000, len(model.sources))))
    )
    limits = [(i, item.requirement) for i, item in enumerate(model.characteristics) if item.requirement]
    good = np.all([(own.low <= values[:, i]) & (values[:, i] <= own.high) for i, own in limits], axis=0)
    assert good.mean() == pytest.approx(0.98, abs=0.003)


def test_a_yield_that_does_not_bind_leaves_the_cheapest_tolerance():
    result = allocate(chain({"a": {"cost": {"model": "polynomial", "coefficients": [5, -20, 100]}}}, tolerance=1))
    assert tolerances(result) == pytest.approx([0.1], rel=1e-3)
    assert not result.requirements["y"].binding


def test_an_unreachable_yield_names_its_cause():
    model = chain({"a": squared(1), "b": {"sigma": 0.5, "fixed": True}}, plus_minus=1)
    with pytest.raises(sova.InfeasibleError, match=r"because of y \(b\)") as caught:
        allocate(model)
    assert caught.value.details["joint_yield"] == pytest.approx(1 - 2 * norm.sf(2), abs=1e-3)


@pytest.mark.parametrize("target", [0, 1, 99.73, "high", True, math.nan])
def test_a_yield_is_a_fraction(target):
    with pytest.raises(sova.InputError, match="--yield"):
        allocate(chain({"a": squared(1)}, tolerance=1), target)


def test_a_discrete_cost_is_sent_to_select():
    with pytest.raises(sova.UnsupportedError, match="select"):
        allocate(chain({"a": {"cost": {"model": "discrete", "points": [[0.1, 1]]}}}, tolerance=1))
