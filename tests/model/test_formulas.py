import math

import pytest

from sova.errors import InputError
from sova.model.parameters import Parameter, Scope
from tests.support import stack

NAMES = {"E": 2.0, "lambda": 3.0, "my part": 5.0}


def value(text, units="mm"):
    return Scope(units, {name: Parameter(number) for name, number in NAMES.items()}).number(text)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1", 0.5),
        ("8 / 4 / 2", 1),
        ("E * lambda + `my part`", 11),
        ("log(exp(2)) + max(1, 2, 3)", 5),
        ("sin(30 deg)", 0.5),
        ("cot(30 deg) + sec(60 deg) + csc(-30 deg)", 3**0.5),
        ("5 um + 0.002 in", 0.0558),
        ("20 arcsec", math.radians(20 / 3600)),
        ("3 − 1", 2),
    ],
)
def test_values(text, wanted):
    assert value(text) == pytest.approx(wanted)


def test_a_unit_converts_to_the_models():
    assert value("25.4 mm", "in") == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,5", "a point for decimals"),
        ("2 E", "a product needs its sign"),
        ("1 mm + 1 deg", "cannot add a length and an angle"),
        ("sqrt(1, 2)", "expected 1 argument, got 2"),
        ("(" * 500 + "1" + ")" * 500, "too many levels of nesting"),
        ("[x for x in ()]", "at character 1"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        value(text)


def test_a_formula_may_read_another_characteristic_but_not_itself():
    dimensions = {"a": {"nominal": 3, "sigma": 0.1}}
    assert stack({"square": "side^2", "side": "a + 1"}, dimensions).sensitivity[:, 0] == pytest.approx([8, 1])
    with pytest.raises(InputError, match="in a circle"):
        stack({"y": "y + a"}, dimensions)
