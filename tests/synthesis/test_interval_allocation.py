import math

import numpy as np
import pytest
from scipy.optimize import linprog

import sova
from sova.errors import InfeasibleError, InputError
from sova.model.characteristics import Requirement
from tests.support import case, cli, path_of, stack

RULES = pytest.mark.parametrize("rule", ["uniform", "nominal", "width"])


def between(low, high, nominal=None, **keys):
    return {"nominal": (low + high) / 2 if nominal is None else nominal, "limits": [low, high], **keys}


def limited(formula, low, high):
    return {"formula": formula, "limits": [low, high]}


def ends(model, rule="width"):
    """The new bands as rows, after checking that they are consistent."""
    result = sova.allocate(model, "interval", tighten=rule)
    assert sova.analyze(result.model, "interval").passes
    return np.array([(item.low, item.high) for item in result.sources.values()])


def near(rows):
    return pytest.approx(np.array(rows, dtype=float), abs=1e-7)


def test_the_network_backwards_by_width():
    found = cli("allocate", path_of("network"), "--method interval --tighten width --json").json
    expected = {"X1": (5, 8.714), "X2": (20, 23.714), "X3": (15.389, 17.571), "X4": (9.097, 10)}
    for name, band in expected.items():
        assert (found["sources"][name]["low"], found["sources"][name]["high"]) == pytest.approx(band, abs=5e-4)
    assert {item["consistency"] for item in found["characteristics"].values()} == {"consistent"}
    assert [item["binding"] for item in found["requirements"].values()] == [False, True, True]


def test_the_network_backwards_by_the_other_rules():
    # Y2 is 3 too high. Y3 needs (15 + a t)(9 + b t) = 140, where a and b are the rates of X3 and X4.
    t = math.sqrt(149) - 12
    assert ends(case("network"), "uniform") == near([(5, 9), (20, 24), (15 + t, 17), (9 + t, 10)])
    s, t = 3 / 46, np.roots([17 * 9.5, 17 * 9 + 15 * 9.5, -5]).max()
    expected = [(5, 10 - 7 * s), (20, 25 - 22 * s), (15 + 17 * t, 18 - 17 * s), (9 + 9.5 * t, 10)]
    assert ends(case("network"), "nominal") == near(expected)


def test_the_tank_backwards_by_width():
    found = cli("allocate", path_of("tank"), "--tighten width --json").json
    widths = {name: item["tolerance"] for name, item in found["sources"].items()}
    assert widths == {"E1": 0.5, "E2": 2, "E3": 0.5, "E4": 0.5, "E5": 0.5, "E6": 0.5, "E7": 0.5}
    assert (found["sources"]["E6"]["low"], found["sources"]["E6"]["high"]) == (189.75, 190.25)
    assert found["attributes"]["R1"] == pytest.approx({"level": 1, "low": 139.5, "high": 140.5})


@RULES
@pytest.mark.parametrize("name", ["tank", "network", "mating-parts", "block"])
def test_the_written_file_passes_the_check(name, rule, tmp_path):
    assert cli("allocate", path_of(name), f"--method interval --tighten {rule} -o", tmp_path / "new.toml").status == 0
    assert cli("analyze", tmp_path / "new.toml", "--method interval --check").status == 0
    assert sova.load(tmp_path / "new.toml").widths.min() > 0


def test_tightening_goes_level_by_level():
    # The excess of 1.2 falls equally on the attribute and on c, and the attribute's share equally on a and b.
    dimensions = {name: between(-1, 1) for name in "abc"}
    model = stack({"y": limited("pair + c", -3, 1.8)}, dimensions, attributes={"pair": "a + b"})
    assert ends(model, "uniform") == near([(-1, 0.7), (-1, 0.7), (-1, 0.4)])


def test_an_attribute_gives_no_more_than_is_needed_once_its_input_is_narrowed():
    # z leaves b at ±0.2. Then `inner` is ±1.2, and with c that is 0.2 more than y's ±2 allows of `outer`.
    attributes = {"inner": "a + b", "outer": "inner + c"}
    formulas = {"y": limited("outer", -2, 2), "z": limited("b", -0.2, 0.2)}
    model = stack(formulas, {name: between(-1, 1) for name in "abc"}, attributes=attributes)
    assert ends(model, "uniform") == near([(-0.95, 0.95), (-0.15, 0.15), (-0.9, 0.9)])


def test_a_shared_input_takes_the_tightest_and_the_others_give_only_what_is_left():
    model = stack(
        {"y": limited("a + b", -1.5, 1.5), "z": limited("b + c", -0.8, 0.8)}, {n: between(-1, 1) for n in "abc"}
    )
    assert ends(model) == near([(-1, 1), (-0.4, 0.4), (-0.4, 0.4)])


def test_consistent_bands_are_left_as_they_are():
    model = stack({"y": limited("a - b", -0.3, 0.3)}, {"a": between(9.9, 10.1), "b": between(9.8, 10.2)})
    assert sova.allocate(model, "interval").model.sources == model.sources


def test_fixed_and_min_sigma_hold_through_an_attribute():
    dimensions = {"a": between(-1, 1, fixed=True), "b": between(-1, 1, min_sigma=0.2), "c": between(-1, 1)}
    model = stack({"y": limited("pair + c", -1.7, 1.7)}, dimensions, attributes={"pair": "a + b"})
    assert ends(model) == near([(-1, 1), (-0.6, 0.6), (-0.1, 0.1)])
    statuses = [item.status for item in sova.allocate(model, "interval").sources.values()]
    assert statuses == ["fixed", "at min_sigma", "allocated"]


def test_groups_stay_equal_and_max_sigma_holds():
    dimensions = {"a": between(-1, 1, group="g"), "b": between(-1, 1, group="g"), "c": between(-1, 1, max_sigma=0.1)}
    assert ends(stack({"y": limited("a", -0.5, 0.5)}, dimensions)) == near([(-0.5, 0.5), (-0.5, 0.5), (-0.3, 0.3)])


def test_a_band_that_the_uniform_rule_would_use_up_keeps_some_width():
    model = stack({"y": limited("a + b", -0.505, 0.505)}, {"a": between(-1, 1), "b": between(-0.01, 0.01)})
    assert ends(model, "uniform") == near([(-0.5045, 0.5045), (-0.0005, 0.0005)])
    assert "too little" in sova.allocate(model, tighten="uniform").warnings[0]


@RULES
def test_a_formula_that_is_not_monotonic_and_has_no_derivative_at_the_nominal(rule):
    model = stack({"y": limited("hypot(a - 5, b - 5)", 0, 0.5)}, {"a": between(4, 6), "b": between(4, 6)})
    assert ends(model, rule) - 5 == near([(-math.sqrt(0.125), math.sqrt(0.125))] * 2)


def test_a_fit_whose_nominal_clearance_is_on_its_limit():
    model = stack({"y": limited("hole - pin", 0, 0.15)}, {"hole": between(10, 10.1, 10), "pin": between(9.9, 10, 10)})
    assert ends(model) == near([(10, 10.075), (9.925, 10)])


def test_bands_leave_a_nominal_that_is_outside_the_limits():
    model = stack({"y": limited("a + b", 2.5, 3.5)}, {"a": between(0, 2), "b": between(0, 2)})
    assert ends(model) == near([(1.25, 1.75)] * 2)
    flat = stack({"y": limited("a^2", 0.25, 0.36)}, {"a": between(-1, 1)})
    assert np.sort(np.abs(ends(flat))) == near([(0.5, 0.6)])


def test_a_tolerance_that_cannot_be_centred_bounds_the_width_alone():
    dimensions = {"a": {"nominal": 5, "plus_minus": [0.7, 0.5], "fixed": True}, "b": between(-0.2, 0.2)}
    result = sova.allocate(stack({"y": {"formula": "a + b", "tolerance": 0.4}}, dimensions), "interval")
    assert result.sources["b"].tolerance == pytest.approx(0.2)
    assert any("off-centre" in warning for warning in result.warnings)


def test_an_impossible_requirement_exits_1_with_its_cause(tmp_path):
    dimensions = {"a": between(-1, 1, fixed=True), "b": between(-1, 1, min_sigma=0.1), "c": between(-1, 1)}
    sova.save(
        stack({"y": limited("a + b + c", -1.2, 1.2), "z": limited("c", -0.5, 0.5)}, dimensions), tmp_path / "m.toml"
    )
    run = cli("allocate", tmp_path / "m.toml", "--method interval -o", tmp_path / "new.toml")
    assert run.status == 1
    assert not (tmp_path / "new.toml").exists()
    with pytest.raises(InfeasibleError, match=r"y cannot be met.*a \(fixed\), b \(min_sigma 0.1\)") as caught:
        sova.allocate(sova.load(tmp_path / "m.toml"), "interval")
    assert caught.value.details["conflicts"] == [
        {"requirement": "y", "sources": ["a", "b"], "shortfall": pytest.approx(0.1)}
    ]


def test_requirements_that_conflict_only_together_are_named_together():
    formulas = {"y": limited("a + b", 1, 2), "z": limited("a - b", -0.5, 0.5), "w": limited("a + b", -2, 0.5)}
    with pytest.raises(InfeasibleError, match=r"^y, w cannot be met together") as caught:
        sova.allocate(stack(formulas, {"a": between(-1, 1), "b": between(-1, 1)}), "interval")
    assert sum(item["shortfall"] for item in caught.value.details["conflicts"]) == pytest.approx(0.5)


def test_it_succeeds_exactly_when_a_linear_programme_finds_room():
    rng, outcomes = np.random.default_rng(0), []
    for rule in ["uniform", "nominal", "width"] * 12:
        scale, matrix = 10.0 ** rng.choice([-5, 0, 5]), rng.choice([-2, -1, 0, 1, 3], (3, 4))
        centres, floors = rng.uniform(-50, 50, 4), rng.choice([0, 0, 0.3, 1], 4)
        limits = (matrix @ centres)[:, None] + rng.uniform(-1, 1, (3, 1)) + np.outer(rng.uniform(0.5, 2, 3), [-1, 1])
        dimensions = {
            name: between((c - 0.5) * scale, (c + 0.5) * scale, min_sigma=f * scale / 6)
            for name, c, f in zip("abcd", centres, floors, strict=True)
        }
        formulas = [" + ".join(f"{k} * {name}" for k, name in zip(row, "abcd", strict=True)) for row in matrix]
        model = stack({f"y{i}": limited(formulas[i], *(limits[i] * scale)) for i in range(3)}, dimensions)
        reach, play = np.abs(matrix) @ floors / 2, (1 - floors) / 2
        rooms = np.append(limits[:, 1] - reach, -limits[:, 0] - reach)
        ranges = np.column_stack([centres - play, centres + play])
        outcomes.append(linprog(np.zeros(4), np.vstack([matrix, -matrix]), rooms, bounds=ranges).success)
        if outcomes[-1]:
            low, high = ends(model, rule).T / scale - centres
            assert np.all((low >= -0.5 - 1e-9) & (high <= 0.5 + 1e-9) & (high - low > np.maximum(floors - 1e-9, 0)))
        else:
            with pytest.raises(InfeasibleError):
                ends(model, rule)
    assert 8 < sum(outcomes) < 28


def test_a_loop_is_tightened_until_its_exact_corners_hold():
    model = case("four-bar").with_requirements({"Px": Requirement(182, 186)})
    new = sova.allocate(model, "interval").model
    corners = new.centres + new.widths * (np.indices([2] * 4).reshape(4, -1).T - 0.5)
    values = new.nominals[0] + new.exact(corners)[:, 0]
    assert 182 <= values.min() < 182.02
    assert values.max() <= 186
    # The response curves downwards, so the linear bound, which must pass too, is what holds the upper end.
    assert 185.9 < sova.analyze(new, "interval").characteristics["Px"].high <= 186


def test_a_zone_of_a_process_ends_on_its_limit():
    model = case("housing-oblique")
    name = "H0_0_position"
    model = model.with_requirements(dict.fromkeys(set(model.characteristic_names) - {name}))
    before, after = sova.analyze(model, "worst-case"), sova.allocate(model, "interval")
    limit = before.characteristics[name].upper_limit
    assert after.characteristics[name].high == pytest.approx(limit, rel=1e-6)
    # A zone about perfect nominals is in proportion to its sources, which by width all shrink alike.
    ratio = limit / before.characteristics[name].high
    assert np.unique((after.model.widths / model.widths).round(5)) == pytest.approx([ratio, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tighten": "widht"}, "did you mean 'width'"),
        ({"tighten": 3}, "unknown rule"),
        ({"stack": "rss"}, "worst-case"),
    ],
)
def test_options_are_checked(options, message):
    with pytest.raises(InputError, match=message):
        sova.allocate(case("tank"), "interval", **options)


def test_a_model_needs_a_requirement_and_defined_formulas():
    with pytest.raises(InputError, match="no requirement"):
        sova.allocate(case("polynomials"), "interval")
    with pytest.raises(InputError, match="undefined inside its bands at a = -1"):
        sova.allocate(stack({"y": limited("sqrt(a)", 0, 1.5)}, {"a": between(-1, 3)}), "interval")
