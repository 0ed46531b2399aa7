"""The interval operations, against mpmath at 200 bits."""

import operator

import mpmath
import numpy as np
import pytest

from sova.evaluators.intervals.arithmetic import Interval
from sova.evaluators.intervals.functions import INTERVAL
from sova.model.formulas import BINARY, UNARY

PRECISE = {
    **{name: getattr(mpmath, name) for name in (*UNARY, "atan2", "hypot") if hasattr(mpmath, name)},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": mpmath.power,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "log2": lambda x: mpmath.log(x, 2),
}
TWO_INPUTS = (*BINARY, "+", "-", "*", "/", "^")


@pytest.fixture(autouse=True)
def precise_and_quiet():
    with mpmath.workprec(200), np.errstate(all="ignore"):
        yield


def intervals(rng, count=120):
    low = rng.normal(size=count) * 10.0 ** rng.integers(-2, 2, count)
    high = low + rng.random(count) * rng.choice([0, 1e-9, 0.1, 1, 8], count)
    touching = rng.random(count) < 0.1
    return Interval(np.where(touching & (high > 0), 0.0, low), np.where(touching & (high < 0), 0.0, high))


@pytest.mark.parametrize("name", [*UNARY, "neg", *TWO_INPUTS])
def test_the_exact_value_at_any_point_is_enclosed(name):
    rng, checked = np.random.default_rng(1), 0
    inputs = [intervals(rng) for _ in range(2 if name in TWO_INPUTS else 1)]
    result = INTERVAL[name](*inputs)
    for k in range(len(result.low)):
        for shares in [(0, 0), (1, 1), (0, 1), (1, 0), *rng.random((2, 2))]:
            point = [
                np.clip(x.low[k] + s * x.width[k], x.low[k], x.high[k]) for x, s in zip(inputs, shares, strict=False)
            ]
            if name in ("/", "^") and point[name == "/"] == 0:
                continue
            exact = PRECISE[name](*map(mpmath.mpf, point))
            if isinstance(exact, mpmath.mpf) and mpmath.isfinite(exact):
                assert mpmath.mpf(result.low[k]) <= exact <= mpmath.mpf(result.high[k]), point
                checked += 1
    assert checked > 100


@pytest.mark.parametrize("name", ["sin", "cos", "exp", "+", "-", "*"])
def test_it_is_as_tight_as_mpmaths_own_intervals(name):
    rng = np.random.default_rng(2)
    inputs = [intervals(rng) for _ in range(2 if name in TWO_INPUTS else 1)]
    result = INTERVAL[name](*inputs)
    function = PRECISE[name] if name in TWO_INPUTS else getattr(mpmath.iv, name)
    theirs = [function(*[mpmath.iv.mpf([x.low[k], x.high[k]]) for x in inputs]) for k in range(len(result.low))]
    assert result.low == pytest.approx([float(x.a) for x in theirs], rel=1e-14, abs=0)
    assert result.high == pytest.approx([float(x.b) for x in theirs], rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("base", "power", "expected"),
    [((-2, 3), 2, (0, 9)), ((-2, 3), 3, (-8, 27)), ((-4, -2), -1, (-0.5, -0.25)), ((-2, 3), 0, (1, 1))],
)
def test_a_whole_power_takes_a_negative_base(base, power, expected):
    exponent = Interval(power + 1.0, power + 1.0) - 1
    result = INTERVAL["^"](Interval(*map(float, base)), exponent)
    assert (result.low, result.high) == pytest.approx(expected)


def test_a_divisor_that_reaches_zero_gives_a_half_line_or_the_whole_line():
    result = 1 / Interval(np.array([0.0, -2.0, -1.0]), np.array([2.0, 0.0, 1.0]))
    assert result.low == pytest.approx([0.5, -np.inf, -np.inf])
    assert result.high == pytest.approx([np.inf, -0.5, np.inf])


def test_an_unbounded_exponent_is_no_whole_number():
    result = INTERVAL["^"](Interval(2.0, 3.0), Interval(-np.inf, 2.0))
    assert (result.low, result.high) == pytest.approx((0, 9))
