"""Sampled sources have the Pearson coefficients that the file gives, whatever their shapes."""

import math

import numpy as np
import pytest

import sova
from sova.model.correlation import Correlation
from sova.model.shapes import Shape
from tests.support import stack

COIN = Shape("measured", (0.0, 1.0))


def score_correlation(first, second, wanted):
    root = Correlation.of({(0, 1): wanted}, [first, second]).score_root
    return (root @ root.T)[0, 1]


@pytest.mark.parametrize("wanted", [-0.6, 0.1, 0.9])
@pytest.mark.parametrize(
    ("first", "second", "closed_form"),
    [
        (Shape("uniform"), Shape("uniform"), lambda r: 2 * math.sin(math.pi * r / 6)),
        (Shape("uniform"), Shape(), lambda r: r * math.sqrt(math.pi / 3)),
        (Shape("lognormal", (0.5,)), Shape("lognormal", (0.5,)), lambda r: 4 * math.log1p(r * math.expm1(0.25))),
        (COIN, COIN, lambda r: math.sin(math.pi * r / 2)),
    ],
)
def test_the_scores_are_corrected_for_the_shapes(first, second, closed_form, wanted):
    assert score_correlation(first, second, wanted) == pytest.approx(closed_form(wanted), abs=5e-4)


def test_equal_shapes_can_be_fully_correlated_and_unequal_ones_cannot():
    assert score_correlation(Shape("uniform"), Shape("uniform"), -1) == pytest.approx(-1)
    with pytest.raises(sova.InputError, match=r"reach at most 0\.977"):
        score_correlation(Shape("uniform"), Shape(), 1)


def test_sampled_sources():
    dimensions = {
        name: {"nominal": 1, "tolerance": 1.2, "distribution": name}
        for name in ("uniform", "normal", "rayleigh", "lognormal")
    }
    pairs = [{"between": ["uniform", "rayleigh", "lognormal"], "coefficient": 0.7}]
    model = stack(" + ".join(dimensions), dimensions, correlations=pairs)
    errors = model.errors_from_scores(np.random.default_rng(0).standard_normal((100_000, 4)))
    expected = [[1, 0, 0.7, 0.7], [0, 1, 0, 0], [0.7, 0, 1, 0.7], [0.7, 0, 0.7, 1]]
    np.testing.assert_allclose(np.corrcoef(errors.T), expected, atol=0.008)
    assert sova.analyze(model).characteristics["y"].sigma == pytest.approx(errors.sum(axis=1).std(), rel=0.008)


def test_contradictory_coefficients_are_bad_input():
    dimensions = {name: {"nominal": 1, "sigma": 1} for name in "abc"}
    with pytest.raises(sova.InputError, match=r"correlations: .*contradict"):
        stack("a + b + c", dimensions, correlations=[{"between": ["a", "b", "c"], "coefficient": -0.6}])
