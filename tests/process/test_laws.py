"""What must hold for any process, on seeded random errors and placements."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import sova
from tests.parts import any_errors, box, cylinder, document_of, moved_and_turned, response
from tests.support import case

seeded = settings(derandomize=True, deadline=None, max_examples=8)
seeds = st.integers(0, 2**32 - 1)


def random_errors(model, seed, parts=4):
    return np.random.default_rng(seed).normal(size=(parts, len(model.sources))) * model.sigmas


@pytest.mark.parametrize("name", ["block", "three-station-block", "housing-oblique", "gearbox-housing", "shaft"])
@seeded
@given(seeds)
def test_linear_and_exact_differ_by_second_order(name, seed):
    model = case(name)
    errors = random_errors(model, seed)
    misses = [np.abs(model.exact(scale * errors) - model.linear(scale * errors)).max() for scale in (8, 4, 2)]
    assert np.log2(np.divide(misses[:-1], misses[1:])) == pytest.approx(2, abs=0.1)


@seeded
@given(seeds)
def test_moving_and_turning_the_part_changes_no_distance_or_zone(seed):
    random, document = np.random.default_rng(seed), document_of("housing-oblique")
    first = sova.from_dict(moved_and_turned(document, Rotation.identity(), np.zeros(3)))
    second = sova.from_dict(moved_and_turned(document, Rotation.random(rng=random), random.uniform(-3e3, 3e3, 3)))
    errors = 20 * random_errors(first, seed)
    assert second.nominals == pytest.approx(first.nominals, abs=1e-8)
    assert second.linear(errors) == pytest.approx(first.linear(errors), abs=1e-7)
    assert second.exact(errors) == pytest.approx(first.exact(errors), abs=1e-7)


def in_inches(value, key=None):
    if isinstance(value, dict):
        is_angle = key in ("rx", "ry", "rz") or str(value.get("component")).startswith("n")
        return value if is_angle else {inner: in_inches(item, inner) for inner, item in value.items()}
    if isinstance(value, list):
        return value if key in ("rotation", "normal", "axis", "direction") else [in_inches(item) for item in value]
    return value / 25.4 if isinstance(value, int | float) and key != "format" else value


@seeded
@given(seeds)
def test_inches_and_millimetres_agree(seed):
    document = document_of("housing-oblique")
    metric, imperial = sova.from_dict(document), sova.from_dict(in_inches(document) | {"units": "in"})
    per_source, per_result = (
        np.array([25.4 if item.quantity == "length" else 1 for item in items])
        for items in (metric.sources, metric.characteristics)
    )
    errors = 10 * random_errors(metric, seed)
    assert imperial.sigmas * per_source == pytest.approx(metric.sigmas)
    assert imperial.exact(errors / per_source) * per_result == pytest.approx(metric.exact(errors), abs=1e-8)
    assert imperial.linear(errors / per_source) * per_result == pytest.approx(metric.linear(errors), abs=1e-8)


@seeded
@given(seeds)
def test_features_cut_in_one_setup_do_not_feel_its_fixture(seed):
    random = np.random.default_rng(seed)
    document = box(
        cuts=["top", "hole"], machine=any_errors(), setup={"rotation": random.uniform(-180, 180, 3).tolist()}
    )
    document["features"]["bottom"]["errors"] = any_errors()
    document["features"]["hole"] = cylinder("hole", random.uniform(10, 50, 3), random.normal(size=3))
    document["characteristics"] |= {
        "depth": {"type": "distance", "from": "top", "to": "hole"},
        "lean": {"type": "angularity", "feature": "hole", "datums": ["top"]},
    }
    model = sova.from_dict(document)
    errors = 50 * random_errors(model, seed)
    assert not model.sensitivity[1].any()
    assert np.abs(model.exact(errors)[:, 1:]).max() < 1e-9
    assert np.abs(model.exact(errors)[:, 0]).max() > 0.01


def test_a_later_cut_replaces_an_earlier_one_and_after_sees_the_earlier():
    document = box(machine={"z": {"sigma": 0.01}})
    document["stations"].append({**document["stations"][0], "name": "op20"})
    document["characteristics"]["rough"] = {**document["characteristics"]["height"], "after": "op10"}
    got = response(document, {"op10.machine.z": 0.3, "op20.machine.z": 0.02})
    assert got["rough"] == pytest.approx((0.3, 0.3))
    assert got["height"] == pytest.approx((0.02, 0.02))


def test_one_machine_at_two_stations_adds_in_step_not_in_squares():
    document = box(machine={"z": {"sigma": 0.01}})
    del document["stations"][0]["fixture"]["sigma"]
    second = copy.deepcopy(document["stations"][0]) | {"name": "op20", "cuts": ["bottom"]}
    second["fixture"]["primary"], second["setup"] = "top", {"rotation": [180, 0, 0]}
    document["stations"].append(second)
    document["characteristics"] = {"z": {"type": "vector", "feature": "bottom", "component": "pz"}}
    assert sova.analyze(sova.from_dict(document)).characteristics["z"].sigma == pytest.approx(0.01 * 2**0.5)
    second["machine"] = {"z": {"same_as": "op10.machine.z"}}
    assert sova.analyze(sova.from_dict(document)).characteristics["z"].sigma == 0


def test_a_part_that_falls_off_its_locators_has_no_value():
    with pytest.raises(sova.InputError, match="does not seat"):
        sova.whatif(case("block"), {"op10.pin3": 5000})


def test_a_centre_distance_is_the_length_between_two_axes():
    document = box(cuts=["a", "b"], tools={"a": any_errors(), "b": any_errors()})
    document["features"] |= {"a": cylinder("hole", [50, 30, 20]), "b": cylinder("hole", [80, 70, 20])}
    document["characteristics"] = {"apart": {"type": "centre-distance", "from": "a", "to": "b"}}
    model = sova.from_dict(document)
    assert model.nominals == pytest.approx([50])
    got = response(model, {"op10.b.x": 1, "op10.a.y": -2, "op10.b.z": 5})["apart"]
    assert got == pytest.approx((0.6 + 2 * 0.8, np.hypot(31, 42) - 50))


def test_a_pad_in_the_mouth_of_a_hole_is_doubted_once_the_hole_is_there():
    document = box(cuts=["top", "hole"], locators={"primary1": {"at": [22, 20, 0]}})
    document["features"]["hole"] = cylinder("hole", [20, 20, 0])
    document["stations"].append({**document["stations"][0], "name": "op20"})
    assert sova.from_dict(document).warnings == ("op20.primary1: lies in the mouth of the hole hole",)
