"""The first-order methods, against the published figures, closed forms and sampling."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sova
from tests.support import case, cli, path_of, stack

FIRST_ORDER = ["rss", "worst-case", "modified-rss", "mean-shift", "hybrid", "six-sigma", "rectangular", "beta"]


def one(model, method="rss", **options):
    return next(iter(sova.analyze(model, method, **options).characteristics.values()))


def half(prediction):
    return (prediction.high - prediction.low) / 2


def chain(requirement=None, **keys):
    """2a - b + c/2, with half bands that reach it as 0.2, 0.3 and 0.6, about 12.9."""
    dimensions = {
        "a": {"nominal": 10, "plus_minus": 0.1, **keys},
        "b": {"nominal": 8, "plus_minus": [0.4, -0.2], **keys},
        "c": {"nominal": 2, "tolerance": 2.4, **keys},
    }
    return stack({"y": {"formula": "2*a - b + c/2", **(requirement or {})}}, dimensions)


def uniform_sum(widths):
    dimensions = {f"x{k}": {"nominal": 0, "tolerance": width} for k, width in enumerate(widths)}
    return stack(" - ".join(dimensions), dimensions)


@pytest.mark.parametrize(("method", "expected"), [("worst-case", 0.0955), ("rss", 0.03808), ("modified-rss", 0.05047)])
def test_motor(method, expected):
    got = cli("analyze", path_of("motor"), f"--method {method} --json").json["characteristics"]["stack"]
    assert got["mean"] == pytest.approx(0.0615)
    assert [got["low"], got["high"]] == pytest.approx([0.0615 - expected, 0.0615 + expected], abs=5e-6)


def test_worst_case_and_rss_use_the_sensitivities():
    worst, rss = one(chain(), "worst-case"), one(chain())
    assert (worst.low, worst.high) == pytest.approx((12.9 - 1.1, 12.9 + 1.1))
    assert dict(worst.contributions) == pytest.approx({"a": 2 / 11, "b": 3 / 11, "c": 6 / 11})
    assert (rss.mean, half(rss)) == pytest.approx((12.9, 0.7))
    assert dict(rss.contributions) == pytest.approx({"a": 4 / 49, "b": 9 / 49, "c": 36 / 49})


def test_parkinsons_z_moves_the_band_and_not_the_yield():
    got = one(chain({"max": 12.9 + 0.7}), z=4.5)
    assert (half(got), got.yield_, got.cpk, got.passes) == pytest.approx((1.05, stats.norm.cdf(3), 1, False))


@pytest.mark.parametrize("rho", [-1, -0.3, 0.6, 1])
def test_rss_with_correlation(rho):
    dimensions = {"a": {"nominal": 1, "sigma": 0.3}, "b": {"nominal": 1, "sigma": 0.4}}
    model = stack("a - b", dimensions, correlations=[{"between": ["a", "b"], "coefficient": rho}])
    assert one(model).sigma == pytest.approx(math.sqrt(0.25 - 0.24 * rho))


def test_rss_says_when_its_normal_yield_is_rough_or_leaves_out_a_drift():
    assert "far from normal" in sova.analyze(chain({"tolerance": 2}, distribution="uniform")).warnings[0]
    assert "drift" in sova.analyze(chain(cp=2, cpk=1.5)).warnings[0]
    assert not sova.analyze(chain({"tolerance": 2}, cp=2)).warnings


def test_rss_on_a_long_line_does_not_import_scipy():
    code = "import sys, sova; sova.analyze(sova.load(sys.argv[1])); assert 'scipy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, path_of("long-line")], check=True)


def test_modified_rss():
    factor = 1 + 0.5 * (1.1 - 0.7) / (0.7 * (math.sqrt(3) - 1))
    assert half(one(chain(), "modified-rss", factor=1.5)) == pytest.approx(1.05)
    assert half(one(chain(), "modified-rss")) == pytest.approx(0.7 * factor)
    assert half(one(chain(cp=2), "modified-rss")) == pytest.approx(0.35 * factor)


def test_the_handbook_counts_only_the_sources_that_reach_a_characteristic():
    dimensions = {name: {"nominal": 1, "tolerance": 1} for name in "abcd"}
    got = sova.analyze(stack({"one": "a", "three": "a + b - c", "none": "2"}, dimensions), "modified-rss")
    assert [item.details["factor"] for item in got.characteristics.values()] == pytest.approx([1, 1.5, 1])


@pytest.mark.parametrize(("mean_at", "method"), [(0, "worst-case"), (1, "worst-case"), (0.5, "rss")])
@pytest.mark.parametrize("keys", [{}, {"cp": 1.5}])
def test_hybrid_at_its_limits(mean_at, method, keys):
    model = chain({"tolerance": 2}, mean_at=mean_at, **keys)
    got, limit = one(model, "hybrid"), one(model, method)
    for figure in ("low", "high", "sigma", "yield_", "passes"):
        assert getattr(got, figure) == pytest.approx(getattr(limit, figure))
    assert dict(got.contributions) == pytest.approx(dict(limit.contributions))


@pytest.mark.parametrize(("mean_at", "method"), [(0, "worst-case"), (0.5, "rss")])
def test_hybrid_at_its_limits_on_a_process_with_zones(mean_at, method):
    model = case("gearbox-housing")
    model = model.with_sources(replace(source, mean_at=mean_at) for source in model.sources)
    assert model.zone_indices
    got, limit = (sova.analyze(model, name).characteristics.values() for name in ("hybrid", method))
    np.testing.assert_allclose([(i.low, i.high) for i in got], [(i.low, i.high) for i in limit], atol=1e-9)


def test_lee_and_woos_tolerances_just_fill_their_three_requirements():
    table = [29.4381, 8.4896, 9.7463, 39.1872, 9.8801, 9.8617, 25.0950]
    model = case("mating-parts").with_tolerances({f"X{k}": 1e-4 * width for k, width in enumerate(table, 1)})
    got = sova.analyze(model, "hybrid").characteristics.values()
    assert [2 * half(item) for item in got] == pytest.approx([0.005, 0.003, 0.005], rel=3e-6)
    assert [item.low + half(item) for item in got] == pytest.approx([0.002] * 3)


def test_hybrid_with_other_confidence_coefficients():
    """Equation 15, with w = 0.4, k = 9 for each source, 5.15 for the noise and 4 for the shifts."""
    got = one(chain(mean_at=0.7, cp=1.5), "hybrid", z=2.575, shift_z=2)
    assert 2 * half(got) == pytest.approx(0.4 * 2.2 / 9 * 4 + 5.15 * 0.6 * 1.4 / 9)
    assert got.mean == pytest.approx(12.9 + 0.2 * (0.4 - 0.6 + 1.2))
    assert got.sigma is None


@pytest.mark.parametrize("shift", [0, 0.25, 1])
def test_mean_shift_is_chase_and_greenwoods_formula(shift):
    expected = shift * 1.1 + (1 - shift) * 0.7
    assert half(one(chain(), "mean-shift", shift=shift)) == pytest.approx(expected)
    assert half(one(chain(mean_at=0.5 - shift / 2), "mean-shift")) == pytest.approx(expected)


def test_mean_shift_holds_the_parts_when_every_mean_drifts_the_worst_way():
    got = one(chain(cp=2, cpk=1.5), "mean-shift", shift=0.9)
    halves = np.array([0.2, 0.3, 0.6])
    parts = 12.9 + np.random.default_rng(0).normal(halves / 4, halves / 6, (400_000, 3)).sum(axis=1)
    assert np.mean(parts > got.high) == pytest.approx(0.00135, rel=0.15)


def test_six_sigma_takes_each_sigma_from_its_cpk():
    got = one(chain(cp=2, cpk=1.5), "six-sigma")
    assert (got.sigma, got.details["short_term_sigma"]) == pytest.approx((0.7 / 4.5, 0.7 / 6))
    alone = stack(
        {"y": {"formula": "x", "tolerance": 1}},
        {"x": {"nominal": 0, "tolerance": 1, "cp": 2, "cpk": 1.2, "mean_at": 0.4}},
    )
    assert one(alone, "six-sigma").cpk == pytest.approx(1.2)


def test_six_sigma_is_three_point_four_parts_in_a_million():
    got = one(chain({"limits": [11.5, 14.3]}), "six-sigma").details
    assert (got["sigma_level"], got["drifted_ppm"]) == pytest.approx((6, 3.4), rel=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_the_rectangular_bound_is_exact_on_a_short_chain(count):
    got = one(uniform_sum([1] * count), "rectangular")
    assert stats.irwinhall(count).cdf(got.low + count / 2) == pytest.approx(0.00135)


@pytest.mark.parametrize("widths", [[1, 2, 3], [1, 1, 1e-9], [1] * 12, [5] + [0.1] * 9, [1] * 100])
def test_the_rectangular_bound_holds_and_is_not_far_out(widths):
    got = one(uniform_sum(widths), "rectangular", outside=0.02)
    parts = np.random.default_rng(0).uniform(-0.5, 0.5, (50_000, len(widths))) @ widths
    assert 0.99 <= got.high / np.quantile(np.abs(parts), 0.98) < 1.35
    assert got.sigma == pytest.approx(parts.std(), rel=0.02)


def test_rectangular_refuses_correlations():
    dimensions = {name: {"nominal": 1, "tolerance": 1} for name in "ab"}
    model = stack("a + b", dimensions, correlations=[{"between": ["a", "b"], "coefficient": 0.5}])
    with pytest.raises(sova.UnsupportedError, match="use rss"):
        one(model, "rectangular")


def test_beta_is_exact_for_one_beta_source():
    dimension = {"nominal": 5, "limits": [4, 6], "distribution": "beta", "alpha": 2, "beta": 5}
    got = one(stack({"y": {"formula": "-3 * x", "limits": [-16, -12.3]}}, {"x": dimension}), "beta")
    law = stats.beta(5, 2, loc=-18, scale=6)
    assert (got.low, got.high) == pytest.approx(law.ppf([0.00135, 0.99865]))
    assert got.yield_ == pytest.approx(law.cdf(-12.3) - law.cdf(-16))


def test_beta_is_closer_than_rss_on_a_short_skewed_chain():
    dimension = {"nominal": 0, "limits": [0, 1], "distribution": "beta", "alpha": 1.5, "beta": 6}
    model = stack("a + b + c", dict.fromkeys("abc", dimension))
    ends = np.quantile(np.random.default_rng(0).beta(1.5, 6, (200_000, 3)).sum(axis=1), [0.00135, 0.99865])
    beta, rss = (np.abs(ends - [got.low, got.high]).max() for got in (one(model, "beta"), one(model)))
    assert beta < 0.03 < 0.15 < rss


def test_beta_tends_to_rss_on_a_long_chain():
    assert half(one(uniform_sum([1] * 400), "beta")) == pytest.approx(10, rel=2e-3)


def test_beta_does_not_hide_parts_outside_the_bands():
    assert "outside the band" in sova.analyze(chain(cp=0.7), "beta").warnings[0]
    with pytest.raises(sova.UnsupportedError, match="no beta law"):
        one(stack("x", {"x": {"nominal": 1, "tolerance": 1, "mean_at": 1}}), "beta")


@pytest.mark.parametrize("method", FIRST_ORDER)
def test_no_derivative_is_refused(method):
    with pytest.raises(sova.UnsupportedError, match="y: has no derivative"):
        one(stack("hypot(a, b)", {name: {"nominal": 0, "sigma": 1} for name in "ab"}), method)


@pytest.mark.parametrize(
    "arguments",
    [
        "rss --z 0",
        "rss --option z=wide",
        "modified-rss --factor nan",
        "mean-shift --option shift=1.5",
        "hybrid --option shift_z=-1",
        "six-sigma --option drift_z=true",
        "rectangular --option outside=1",
        "beta --option outside=0",
        "second-order --z -1",
        "taguchi --option loss=-2",
        "all --z -1",
    ],
)
def test_a_bad_option_is_bad_input(arguments):
    run = cli("analyze", path_of("motor"), "--method", arguments)
    assert run.status == 2
    assert "expected a number" in run.err
