import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sova.geometry.motions import Motion, cayley, exponential
from sova.geometry.outlines import depth_inside
from sova.geometry.scalars import FLOATS
from sova.geometry.twists import Transform, small_transform

seeded = settings(derandomize=True, deadline=None, max_examples=40)
vectors = st.tuples(st.tuples(*[st.floats(-1, 1)] * 3), st.sampled_from([1, 1e-4, 1e-12])).map(
    lambda pair: np.multiply(*pair)
)


@seeded
@given(vectors)
def test_the_exponential_is_scipys(vector):
    assert exponential(vector[:, None])[..., 0] == pytest.approx(Rotation.from_rotvec(vector).as_matrix(), abs=1e-14)


@seeded
@given(vectors, vectors)
def test_a_motion_and_its_inverse_undo_each_other(turn, shift):
    motion = Motion.about(np.array([3.0, 4, 5]), shift[:, None], cayley(turn[:, None]))
    assert (motion.inverse() @ motion).move(np.array([7.0, -2, 1]))[:, 0] == pytest.approx([7, -2, 1], abs=1e-12)


@seeded
@given(vectors, vectors)
def test_a_setup_turns_about_the_fixed_axes_and_its_adjoint_carries_twists(angles, shift):
    setup = Transform.from_angles(180 * angles, shift, FLOATS)
    assert setup.rotation == pytest.approx(Rotation.from_euler("xyz", np.pi * angles).as_matrix(), abs=1e-14)
    twist = np.arange(6.0)
    carried = setup.matrix @ small_transform(twist) @ setup.inverse().matrix
    assert small_transform(setup.adjoint @ twist) == pytest.approx(carried, abs=1e-12)


def test_depth_in_a_concave_outline():
    ell = np.array([[0, 0], [10, 0], [10, 4], [4, 4], [4, 10], [0, 10]])
    assert depth_inside(ell, np.array([[2, 7], [7, 6], [13, 8]])) == pytest.approx([2, -2, -5])
