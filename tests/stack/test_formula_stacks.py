"""Formulas, attributes and their derivatives."""

import math

import numpy as np
import pytest
import sympy

import sova
from sova.model.formulas import BINARY, UNARY
from tests.support import case, stack

PAIR = {"a": {"nominal": 0.6, "sigma": 0.001}, "b": {"nominal": 1.7, "sigma": 0.001}}
FORMULAS = [
    *(f"{name}({'a * b + 1' if name == 'acosh' else '-a / b' if name == 'abs' else 'a / b'})" for name in UNARY),
    *(f"{name}({first}, {second})" for name in BINARY for first, second in ("ab", "ba")),
    "a ^ b",
    "2 ** -a ^ 2",
    "(-a) ^ 3 * b",
    "max(a, b, 1) - pi * a",
]
PYTHON = {**vars(math), "abs": abs, "min": min, "max": max}


@pytest.mark.parametrize("formula", FORMULAS)
def test_values_and_both_kinds_of_derivative(formula):
    def value(a, b):
        return eval(formula.replace("^", "**"), PYTHON | {"a": a, "b": b})

    model, step = stack(formula, PAIR), 1e-6
    slopes = [(value(0.6 + da, 1.7 + db) - value(0.6 - da, 1.7 - db)) / (2 * step) for da, db in step * np.eye(2)]
    assert model.nominals[0] == pytest.approx(value(0.6, 1.7))
    assert model.exact([[0.1, -0.2]])[0, 0] == pytest.approx(value(0.7, 1.5) - value(0.6, 1.7))
    assert model.sensitivity[0] == pytest.approx(slopes, rel=1e-7, abs=1e-9)
    entries = model.symbolic_sensitivity().entries["y"]
    assert [float(entries.get(name, 0)) for name in "ab"] == pytest.approx(slopes, rel=1e-7, abs=1e-9)


def test_a_dimension_that_appears_twice_is_one_variable():
    model = stack({"none": "p - a", "twice": "p + a"}, PAIR, attributes={"p": "q - b", "q": "a + b"})
    got = sova.analyze(model, "worst-case").characteristics
    assert [item.high - item.low for item in got.values()] == pytest.approx([0, 0.012])


def test_same_as_shares_the_error_and_keeps_the_nominal():
    model = stack("a * c", {"a": PAIR["a"], "c": {"nominal": 5, "same_as": "a"}})
    assert (model.nominals[0], *model.sensitivity[0]) == pytest.approx((3, 5.6))


def test_a_users_names_win():
    names = ["E", "I", "S", "N", "gamma", "lambda", "pi", "sin"]
    model = stack(" * ".join(names) + " + sin(0)", {name: {"nominal": 2, "sigma": 0.01} for name in names})
    assert model.nominals[0] == 256
    assert model.symbolic_sensitivity().entries["y"] == dict.fromkeys(names, 128)


def test_symbolic_sensitivities_are_in_the_parameters():
    dimensions = {"r": {"nominal": "2 * size", "sigma": 0.01}}
    matrix = stack("h * r^2 * sin(30 deg)", dimensions, parameters={"h": 3, "size": 5}).symbolic_sensitivity()
    h, size, r = sympy.symbols("h size r")
    assert (matrix.entries["y"]["r"], matrix.formulas["y"]["r"]) == (2 * h * size, h * r)


def test_tank_through_its_attributes():
    model = case("tank")
    assert model.nominals == pytest.approx([math.pi * (140**2 * 100 + 190**2 * 200), 10, 10, 5])
    got = sova.analyze(model, "worst-case").characteristics
    assert [(got[name].low, got[name].high) for name in ("T1", "T2", "T3")] == [(8, 12), (6, 14), (3, 7)]


def test_whatif_gives_both_responses():
    got = sova.whatif(case("polynomials"), {"a": 0.5, "b": -1}).characteristics["product"]
    assert (got.linear, got.exact) == pytest.approx((5.3 * (3.4 * 0.5 - 2.4), 5.3 * (2.9 * 2.4 - 2.4 * 3.4)))


def test_a_part_with_no_value_spoils_only_its_own_characteristic():
    got = stack({"root": "sqrt(a)", "pole": "1 / (b - 2)", "sum": "a + b"}, PAIR).exact([[-1, 0], [0, 0.3]])
    assert np.isnan(got).tolist() == [[True, False, False], [False, True, False]]


def test_undefined_at_the_nominal_is_bad_input():
    with pytest.raises(sova.InputError, match=r"characteristics\.y.*undefined at the nominal"):
        stack("log(a - b)", PAIR)


def test_what_is_curved_is_known_from_the_formulas():
    dimensions = dict.fromkeys("abcd", PAIR["a"])
    model = stack({"flat": "sqrt(2) * (a - b) / 3 + radians(c)", "bent": "a + 2 / d"}, dimensions)
    assert model.engine.curved_outputs.tolist() == [False, True]
    assert model.engine.curved_sources.tolist() == [3]


def test_thousands_of_terms_and_of_attributes_need_no_recursion():
    dimensions = {f"x{k}": {"nominal": 1, "sigma": 0.01} for k in range(2500)}
    attributes = {f"s{k}": f"s{k - 1} + x{k}" if k else "x0" for k in reversed(range(2500))}
    model = stack({"flat": " - ".join(dimensions), "deep": "sqrt(s2499)"}, dimensions, attributes=attributes)
    assert [item.sigma for item in sova.analyze(model).characteristics.values()] == pytest.approx([0.5, 0.005])
