"""Second-order moments and Taguchi's three levels, against closed forms and quadrature."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import roots_sh_jacobi

import sova
from tests.support import case, expected, stack

METHODS = ["second-order", "taguchi"]
STANDARD = {"nominal": 0, "sigma": 1}


def one(model, method, **options):
    return sova.analyze(model, method, **options).characteristics["y"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("file", "name", "mean", "sigma"),
    [
        ("polynomials", "squares", 45.4112, 0.2695495502),
        ("polynomials", "cubes", 202.01832, 1.8550889586),
        ("polynomials", "pairs", 38.9, 0.2597084519),
        ("polynomials", "nested", 53.808, 0.5649351128),
        ("trigonometric", "mixed", 51.83560775, 0.9061118240),
        ("four-bar", "Px", 183.7604991, 1.0456421241),
        ("four-bar", "Py", 156.8939785, 1.2504974067),
    ],
)
def test_the_published_responses(method, file, name, mean, sigma):
    got = sova.analyze(case(file), method).characteristics[name]
    assert got.mean == pytest.approx(mean, abs=1e-5 * sigma)
    assert got.sigma == pytest.approx(sigma, rel=3e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_process_agrees_with_the_independent_solver(method):
    got = sova.analyze(case("block"), method)
    for name, sigma in expected("block")["sigma"].items():
        assert got.characteristics[name].sigma == pytest.approx(sigma, rel=1e-3)
    assert not got.warnings


def test_second_order_finds_chi_squared_where_there_is_no_slope():
    result = sova.analyze(
        stack({"y": {"formula": "a^2 + b^2", "max": 9}}, dict.fromkeys("ab", STANDARD)), "second-order"
    )
    got = result.characteristics["y"]
    assert (got.mean, got.sigma, got.details["skewness"]) == pytest.approx((2, 2, 2))
    assert ["far from normal" in warning for warning in result.warnings] == [True]


def test_second_order_is_exact_for_a_quadratic_of_skewed_sources():
    shapes = {"a": (2, 5), "b": (1, 1), "c": (4, 1.5), "d": (1, 3)}
    dimensions = {
        name: {"nominal": 0.5, "limits": [0, 1], "distribution": "beta", "alpha": alpha, "beta": beta}
        for name, (alpha, beta) in shapes.items()
    }
    got = one(stack("3*a^2 - 2*a*b + 4*b*c + 5*a*c - c^2 - 2*a - 3*c + d", dimensions), "second-order")

    rules = [roots_sh_jacobi(4, alpha + beta - 1, alpha) for alpha, beta in shapes.values()]
    a, b, c, d = np.array(list(itertools.product(*(nodes for nodes, _ in rules)))).T
    weights = np.prod(list(itertools.product(*(w / w.sum() for _, w in rules))), axis=1)
    y = 3 * a**2 - 2 * a * b + 4 * b * c + 5 * a * c - c**2 - 2 * a - 3 * c + d
    mean = weights @ y
    sigma = math.sqrt(weights @ (y - mean) ** 2)
    skewness = weights @ (y - mean) ** 3 / sigma**3
    assert (got.mean, got.sigma, got.details["skewness"]) == pytest.approx((mean, sigma, skewness), rel=1e-7)


def test_second_order_with_correlated_normal_sources():
    dimensions = {"a": {"nominal": 2, "sigma": 0.5}, "b": {"nominal": 3, "sigma": 1}, "c": STANDARD}
    pairs = [{"between": ["a", "b"], "coefficient": 0.6}, {"between": ["b", "c"], "coefficient": -0.5}]
    got = one(stack("a*b + c", dimensions, correlations=pairs), "second-order")
    covariance = np.array([[0.25, 0.3, 0], [0.3, 1, -0.5], [0, -0.5, 1]])
    slopes, bent = np.array([3, 2, 1]), np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) @ covariance
    variance = slopes @ covariance @ slopes + np.trace(bent @ bent) / 2
    third = 3 * slopes @ covariance @ bent @ slopes + np.trace(bent @ bent @ bent)
    assert (got.mean, got.sigma**2, got.details["skewness"]) == pytest.approx((6.3, variance, third / variance**1.5))


def test_second_order_claims_no_higher_moments_of_other_correlated_sources():
    dimensions = {name: {"nominal": 1, "sigma": 0.1, "distribution": "rayleigh"} for name in "ab"}
    pairs = [{"between": ["a", "b"], "coefficient": 0.5}]
    got = one(stack("a + b", dimensions, correlations=pairs), "second-order")
    assert got.sigma == pytest.approx(math.sqrt(0.03))
    assert "skewness" not in got.details
    with pytest.raises(sova.UnsupportedError, match="a, b: correlated but not normal"):
        one(stack("a * b", dimensions, correlations=pairs), "second-order")


@pytest.mark.parametrize("formula", ["abs(a)", "max(a, b)", "hypot(a, b)", "abs(a - 0.02) + b"])
def test_second_order_refuses_a_corner(formula):
    with pytest.raises(sova.UnsupportedError, match="y: has a corner"):
        one(stack(formula, dict.fromkeys("ab", STANDARD)), "second-order")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("formula", ["sin(a*b)^2 + cos(a*b)^2", "a * b / b - a", "(a + b)^2 - a^2 - 2*a*b - b^2"])
def test_rounding_is_not_taken_for_a_curve(method, formula):
    dimensions = {"a": {"nominal": 1234.5, "sigma": 0.01}, "b": {"nominal": 7.7, "sigma": 0.01}}
    result = sova.analyze(stack(formula, dimensions), method)
    assert result.characteristics["y"].sigma < 1e-5
    assert not result.warnings


@pytest.mark.parametrize("method", METHODS)
def test_too_much_curvature_is_still_a_warning(method):
    assert "gain: the formula is too curved" in sova.analyze(case("filter"), method).warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_part_with_no_value_is_refused_with_its_place(method):
    with pytest.raises(sova.UnsupportedError, match=r"y: undefined .* at a = -[.\d]+;"):
        one(stack("sqrt(a)", {"a": {"nominal": 0.01, "sigma": 1}, "b": STANDARD}), method)


def test_second_order_serves_a_long_chain_with_few_curved_terms_and_refuses_many():
    dimensions = {f"x{k}": STANDARD for k in range(500)}
    assert one(stack(" + ".join(dimensions) + "^2", dimensions), "second-order").sigma == pytest.approx(501**0.5)
    with pytest.raises(sova.UnsupportedError, match="too many"):
        one(stack("^2 + ".join(dimensions), dimensions), "second-order")


def test_taguchi_is_the_full_factorial():
    dimensions = {"a": {"nominal": 2, "sigma": 0.1}, "b": {"nominal": 1, "limits": [1, 1.6], "distribution": "uniform"}}
    result = sova.analyze(stack("exp(a) / b", dimensions), "taguchi")
    levels = np.array([-1, 0, 1]) * math.sqrt(1.5)
    runs = np.outer(np.exp(2 + 0.1 * levels), 1 / (1.3 + 0.6 / math.sqrt(12) * levels))
    got = result.characteristics["y"]
    assert (got.mean, got.sigma, result.evaluations) == pytest.approx((runs.mean(), runs.std(), 9))


@pytest.mark.parametrize("count", [9, 40, 400])
def test_taguchis_array_is_orthogonal_and_clear_of_an_interaction(count):
    dimensions = {f"x{k}": STANDARD for k in range(1, count + 1)}
    got = one(stack(" + ".join(f"{k} * x{k}" for k in range(1, count + 1)) + " + x1 * x2", dimensions), "taguchi")
    variance = sum(k**2 for k in range(1, count + 1))
    assert (got.mean, got.sigma**2) == pytest.approx((0, variance + 1), abs=1e-7, rel=1e-11)
    assert got.contributions["x9"] == pytest.approx(81 / variance, rel=0.01)


@pytest.mark.parametrize("rho", [-0.7, 1])
def test_taguchi_with_correlation_equals_rss_on_a_sum(rho):
    pairs = [{"between": ["a", "c"], "coefficient": rho}]
    got = one(stack("a + b + 2*c", dict.fromkeys("abc", STANDARD), correlations=pairs), "taguchi")
    assert (got.sigma**2, got.contributions["b"]) == pytest.approx((6 + 4 * rho, 1 / (6 + 4 * rho)))


def test_quality_loss():
    characteristics = {"y": {"formula": "x", "loss": 50, "target": 9.9}, "w": "2 * x"}
    model = stack(characteristics, {"x": {"nominal": 10, "plus_minus": [0.4, -0.2]}})
    loss = stats.norm(10.1, 0.1).expect(lambda x: 50 * (x - 9.9) ** 2, lb=9, ub=11.2)
    assert sova.analyze(model, "taguchi").details["quality_loss"] == pytest.approx(loss)
    priced = sova.analyze(model, "taguchi", loss=10).characteristics
    assert [item.details["quality_loss"] for item in priced.values()] == pytest.approx([loss, 10 * 0.08])
