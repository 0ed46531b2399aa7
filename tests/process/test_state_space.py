import numpy as np
import pytest
from scipy import sparse

import sova
from sova.geometry.twists import small_transform
from tests.support import case, expected, stack


def recursion(space):
    states = [space.B(0).toarray()]
    for k in range(1, len(space.stations) + 1):
        states.append(space.A(k) @ states[-1] + space.B(k))
    return states


def test_the_textbook_recursion_gives_the_reference_sensitivities():
    space = sova.StateSpace(case("housing-square"))
    outputs = sum(space.C(k) @ state for k, state in enumerate(recursion(space)))
    for name, row in expected("housing-square")["sensitivity"].items():
        wanted = [row.get(source, 0) for source in space.inputs]
        assert outputs[space.outputs.index(name)] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("name", ["housing-oblique", "gearbox-housing"])
def test_means_and_covariances_follow_the_recursion(name):
    model = case(name)
    space = sova.StateSpace(model)
    for k, state in enumerate(recursion(space)):
        assert space.mean(k) == pytest.approx(state @ model.means, abs=1e-12)
        assert space.covariance(k) == pytest.approx((state * model.sigmas**2) @ state.T, abs=1e-12)


def test_a_is_sparse_and_the_identity_but_for_the_cuts():
    space = sova.StateSpace(case("block"))
    a = space.A("op20")
    assert sparse.issparse(a)
    changed = np.flatnonzero(np.abs(a.toarray() - np.eye(len(space.states))).sum(axis=1))
    assert {space.states[row].partition(".")[0] for row in changed} == {"S5"}


def test_the_four_transforms_compose_to_the_cut_feature():
    model = case("block")
    station = sova.StateSpace(model).stations["op20"]
    setup = station.setup_transform()
    assert setup @ [1, 2, 3, 1] == pytest.approx([11, 303, 97, 1])
    seating = station.fixture_transform({"pin3": 2e-4}) @ station.datum_transform({"S3": [0, 3e-4, 0, 0, 0, 0]})
    machine = station.machine_transform({"y": 1e-4, "rz": 1e-6})
    origin = np.array([0, -5, 50, 1])
    moved = np.linalg.inv(setup @ seating) @ machine @ setup @ origin - origin
    errors = {"op20.pin3": 2e-4, "op10.machine.y": 3e-4, "op20.machine.y": 1e-4, "op20.machine.rz": 1e-6}
    got = sova.whatif(model, errors).characteristics
    assert moved[:2] == pytest.approx([got["px5"].exact, got["py5"].exact], abs=1e-8)


def test_a_twist_is_translation_then_right_handed_rotation():
    assert small_transform(np.array([1.0, 2, 3, 0, 0, 0.01])) @ [100, 0, 0, 1] == pytest.approx([101, 3, 3, 1])


def test_a_stack_has_no_state_space():
    with pytest.raises(sova.UnsupportedError, match="sensitivity"):
        sova.StateSpace(stack("a", {"a": {"nominal": 1, "sigma": 1}}))
