import pytest

import sova
from tests.support import stack


def two_pads(**life):
    wear = {"rate": -1e-5, "price": 10, **life}
    return stack("a - b", {name: {"nominal": 20, "sigma": 0.003, "wear": wear} for name in "ab"})


def test_a_plain_analysis_says_that_it_leaves_wear_out():
    assert "for new tooling" in sova.analyze(two_pads(parts=2000)).warnings[0]


def test_pads_replaced_out_of_step_widen_the_band_both_ways():
    result = sova.analyze(two_pads(parts=2000), worn=True)
    half = 3 * 0.003 * 2**0.5 + 0.02
    assert (result.characteristics["y"].low, result.characteristics["y"].high) == pytest.approx((-half, half))
    assert not result.warnings


def test_a_life_is_needed():
    with pytest.raises(sova.InputError, match=r"expected `wear\.parts`"):
        sova.analyze(two_pads(), worn=True)
