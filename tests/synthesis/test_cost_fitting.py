import tomllib

import numpy as np
import pytest

import sova
from tests.support import cli
from tests.synthesis.allocation_support import chain

WIDTHS = np.array([0.005, 0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2])
CURVES = {
    "reciprocal": ({"a": 0.1, "fixed": 2}, lambda t: 2 + 0.1 / t),
    "reciprocal-squared": ({"a": 1e-3}, lambda t: 1e-3 / t**2),
    "reciprocal-power": ({"a": 0.5, "k": 0.7, "fixed": 1}, lambda t: 1 + 0.5 / t**0.7),
    "exponential": ({"a": 20, "b": 30, "fixed": 3}, lambda t: 3 + 20 * np.exp(-30 * t)),
    "exponential-power": ({"a": 2, "k": 0.5, "b": 12, "fixed": 1}, lambda t: 1 + 2 * np.exp(-12 * t) / t**0.5),
    "power-plus-exponential": ({"a": 0.01, "k": 1.5, "c": 9, "b": 15}, lambda t: 0.01 / t**1.5 + 9 * np.exp(-15 * t)),
    "linear-plus-exponential": ({"slope": -8, "a": 9, "b": 60, "fixed": 4}, lambda t: 4 - 8 * t + 9 * np.exp(-60 * t)),
}


def points(curve, length=1.0, money=1.0):
    return list(zip(length * WIDTHS, money * curve(WIDTHS), strict=True))


def pasted(line):
    return chain({"a": tomllib.loads(line)}).sources[0].cost


@pytest.mark.parametrize("name", CURVES)
def test_each_model_is_recovered_and_ranks_first_on_its_own_points(name):
    keys, curve = CURVES[name]
    result = sova.fit_cost(points(curve))
    assert result.cost == {"model": name, **{key: pytest.approx(value, rel=1e-4) for key, value in keys.items()}}
    assert pasted(result.line)(WIDTHS) == pytest.approx(curve(WIDTHS), rel=1e-5)


@pytest.mark.parametrize("name", ["reciprocal-power", "modified-exponential", "polynomial", "piecewise-linear"])
def test_the_fit_depends_on_neither_units_nor_money(name):
    def curve(t):
        return (2 + 0.1 / t) * (1 + 0.05 * np.sin(300 * t))

    plain, scaled = (sova.fit_cost(points(curve, *scales), name) for scales in [(1, 1), (1e-5, 1e7)])
    assert pasted(scaled.line)(1e-5 * WIDTHS) / 1e7 == pytest.approx(pasted(plain.line)(WIDTHS), rel=1e-4)


def test_the_misses_are_least_in_relative_terms():
    costs = (2 + 0.1 / WIDTHS) * np.random.default_rng(0).uniform(0.9, 1.1, 8)
    a, fixed = np.polyfit(1 / WIDTHS, costs, 1, w=1 / costs)
    result = sova.fit_cost(dict(zip(WIDTHS, costs, strict=True)), model="reciprocal")
    assert (result.cost["a"], result.cost["fixed"]) == pytest.approx((a, fixed), rel=1e-5)
    assert result.fits[0].worst_miss == pytest.approx(np.abs((fixed + a / WIDTHS) / costs - 1).max(), rel=1e-3)


@pytest.mark.parametrize(
    ("given", "model", "words"),
    [
        ({0.01: 12, 0.02: 7}, None, "too few points"),
        ({1: 5, 2: 6, 3: 7, 4: 8}, None, "not falling"),
        ({1: 10, 2: 9.5, 3: 2, 4: 1.9}, "piecewise-linear", "not convex"),
        ({1: 10, 2: 9.5, 3: 2, 4: 1.9}, "reciprocal", "misses a point"),
    ],
)
def test_warnings(given, model, words):
    assert any(words in warning for warning in sova.fit_cost(given, model).warnings)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("0.01=12", "2 to 10,000 different"),
        ("0.01=12 0.01=11", "got 1"),
        ("0.01=12 0.02", "TOLERANCE=COST"),
        ("0=12 0.02=7", "above zero"),
        ("0.01=nan 0.02=7", "'0.01=nan': expected a number"),
        ("10um=12 0.02=7", "with its unit"),
        ("0.01=12 0.02=7 --model reciprical", "did you mean 'reciprocal'"),
        ("0.01=12 0.02=7 --model exponential", "3 or more"),
        ("0.01=1 0.02=7 0.03=9 --model reciprocal", "cannot follow"),
        ("0.01=12 0.02=7 --degree 9", "degree"),
        ("missing.csv", "cannot read"),
    ],
)
def test_bad_input(arguments, words):
    run = cli("fit-cost", arguments)
    assert run.status == 2
    assert words in run.err


def test_typed_points_with_units():
    run = cli("fit-cost 25.4um=12 0.002in=7 5thou=4 --units in --model reciprocal --json")
    assert run.json["cost"] == {"model": "reciprocal", "a": 0.01, "fixed": 2}
    assert 'cost = { model = "reciprocal", a = 0.1, fixed = 2.0 }' in cli("fit-cost 0.01=12 0.02=7 0.05=4").out


@pytest.mark.parametrize(
    "text",
    [
        "0.01,12\n0.02,7\n0.05,4\n",
        "Quotes of May\nToleranz;Preis\n0,01;12\n0,02;7,00 €\n0,05;4\n",
        "\ufeffshop,Cost ($),Tolerance (µm)\r\nA,$12,10\r\nB,7,20\r\n\r\nC,4,50\r\n",
        "cost\t± mm\n12\t0.005\n7\t0.01\n4\t0.025\n",
    ],
)
def test_files_as_people_save_them(tmp_path, text):
    (tmp_path / "points.csv").write_bytes(text.encode())
    assert cli("fit-cost", tmp_path / "points.csv", "--json").json["points"] == [[0.01, 12], [0.02, 7], [0.05, 4]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tolerance,cost\n0.01,12\n0.02,\n", "row 3"),
        ("tolerance,cost\n0,01,12\n0,02,7\n", "decimal mark"),
        ("1,2,3\n4,5,6\n", "two columns"),
        ("0.01 approx,12 or so\n0.02,7\n0.05,4\n", "row 1"),
        ("", "got none"),
    ],
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "points.csv").write_text(text)
    run = cli("fit-cost", tmp_path / "points.csv")
    assert (run.status, words in run.err) == (2, True)
