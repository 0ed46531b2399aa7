"""Implicit loops, against the closed forms of a four-bar linkage and a triangle."""

import numpy as np
import pytest

import sova
from tests.support import case, stack


def coupler_point(r1, r2, r3, r4):
    """Where two circles meet, on the open branch."""
    crank = r2 * np.exp(1j * np.radians(50))
    to_pivot = r1 - crank
    gap = np.abs(to_pivot)
    with np.errstate(invalid="ignore"):
        coupler = np.angle(to_pivot) + np.arccos((r3**2 + gap**2 - r4**2) / (2 * r3 * gap))
        point = crank + (135 + 50j) * np.exp(1j * coupler)
    return np.stack([point.real, point.imag], axis=-1)


LINKS = np.array([60.0, 100, 120, 160])


def loop(equations, starts, dimensions, formula="t"):
    return stack(
        formula,
        {name: {"nominal": nominal, "sigma": 1e-4 * abs(nominal)} for name, nominal in dimensions.items()},
        unknowns={name: {"start": start} for name, start in starts.items()},
        equations={f"e{k}": equation for k, equation in enumerate(equations)},
    )


@pytest.mark.parametrize("spread", [1, 25])
def test_a_batch_stays_on_its_branch_and_fails_only_where_the_links_cannot_meet(spread):
    model, errors = case("four-bar"), np.random.default_rng(0).uniform(-spread, spread, (2000, 4))
    closed_form = coupler_point(*(LINKS + errors).T)
    assert np.isnan(closed_form).any() == (spread == 25)
    np.testing.assert_allclose(model.nominals + model.exact(errors), closed_form, atol=1e-8)


def test_sensitivities_through_a_loop():
    model, steps = case("four-bar"), 1e-5 * np.eye(4)
    slopes = (coupler_point(*(LINKS + steps).T) - coupler_point(*(LINKS - steps).T)).T / 2e-5
    np.testing.assert_allclose(model.sensitivity, slopes, atol=1e-7)
    matrix = model.symbolic_sensitivity()
    symbolic = [[float(entry.subs(matrix.symbols)) for entry in row.values()] for row in matrix.entries.values()]
    np.testing.assert_allclose(symbolic, slopes, atol=1e-7)


@pytest.mark.parametrize(("start", "branch"), [(0.2, np.arcsin), (2.9, lambda x: np.pi - np.arcsin(x))])
def test_start_chooses_the_branch_even_near_where_two_meet(start, branch):
    model = loop(["a * sin(t) - b"], {"t": start}, {"a": 10, "b": 9.99})
    heights = np.linspace(-9.999, 9.9999, 300)
    got = model.nominals + model.exact(np.c_[np.zeros(300), heights - 9.99])
    np.testing.assert_allclose(got[:, 0], branch(heights / 10), atol=1e-9)


def test_an_unknown_near_zero_among_large_terms():
    model = loop(["hypot(a + t, b) - c"], {"t": 0}, {"a": 30_000, "b": 40_000, "c": 50_000})
    errors = np.random.default_rng(0).normal(0, 1e-3, (500, 3))
    a, b, c = (np.array([30_000, 40_000, 50_000]) + errors).T
    np.testing.assert_allclose(model.nominals + model.exact(errors)[:, 0], np.sqrt(c**2 - b**2) - a, atol=1e-9)


def test_a_length_is_found_from_a_start_of_zero():
    assert loop(["t - 2 * a"], {"t": 0}, {"a": 3e7}).nominals[0] == pytest.approx(6e7)


def test_a_tiny_unknown_keeps_its_digits():
    assert loop(["t^2 - a"], {"t": 3e-12}, {"a": 2e-24}).nominals[0] * 1e12 == pytest.approx(2**0.5, rel=1e-12)


def test_a_part_is_led_to_a_solution_that_is_undefined_from_the_nominal_one():
    model = loop(["sqrt(t - a) - 1"], {"t": 6.5}, {"a": 5})
    assert model.exact([[3.0]])[0, 0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("equations", "starts"), [(["t^2 + a"], {"t": 1}), (["t + u - a", "2*t + 2*u - 2*a"], {"t": 1, "u": 1})]
)
def test_a_loop_with_no_single_solution_is_bad_input(equations, starts):
    with pytest.raises(sova.InputError, match="equations: found no solution"):
        loop(equations, starts, {"a": 3})


def test_a_curved_loop_is_not_sent_to_range_which_would_linearise_it_too():
    loop = {"unknowns": {"u": {"start": 1}}, "equations": {"root": "u^2 - a"}}
    result = sova.analyze(stack("u", {"a": {"nominal": 1, "plus_minus": 0.8}}, **loop), "range")
    assert "too curved" in result.warnings[-1]
    assert result.warnings[-1].endswith("use --method nt-net")


def test_a_symbolic_sensitivity_keeps_an_unknown_only_where_a_parameter_moves_it():
    loop = {"unknowns": {"u": {"start": 1}}, "equations": {"root": "u^2 - a"}, "parameters": {"k": 4}}
    for nominal, names in ((4, {"k"}), ("k", {"k", "u"})):
        model = stack("k * u", {"a": {"nominal": nominal, "plus_minus": 0.1}}, **loop)
        entry = sova.sensitivity(model, symbolic=True).sensitivity["y"]["a"]
        assert set(map(str, entry.free_symbols)) == names
        assert float(entry.subs({"k": 4, "u": 2})) == pytest.approx(1)
