import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bt_cell import Pose
from bt_cell.core.units import to_number


@pytest.mark.parametrize(
    ("text", "kind", "number"),
    [
        ("0.05 m", "length", 50),
        ("2in", "length", 50.8),
        ("500 \N{MICRO SIGN}m", "length", 0.5),
        ("\N{MINUS SIGN}3\N{NO-BREAK SPACE}cm", "length", -30),
        ("1.57 rad", "angle", 89.95437),
        ("90°", "angle", 90),
        ("90º", "angle", 90),
        ("48 cm/min", "speed", 8),
        ("8mm / s", "speed", 8),
        ("200 ms", "time", 0.2),
        ("1e3", "time", 1000),
        ("2 rad/s²", "angular acceleration", 114.59156),
        ("10 deg/s^3", "angular jerk", 10),
        ("160 A", "current", 160),
    ],
)
def test_a_quantity_is_read_in_mm_degrees_and_seconds(text, kind, number):
    assert to_number(text, kind) == pytest.approx(number)


@pytest.mark.parametrize(
    "value", ["5 s", "5 furlongs", "1,5", "1 000", "mm", "", True, None, [1], np.nan, 10**400]
)
def test_what_is_no_length_is_refused(value):
    with pytest.raises(ValueError, match=r"length|comma"):
        to_number(value, "length")


angles = st.floats(-360, 360) | st.sampled_from([90.0, -90.0, 180.0, 89.9999999])
poses = st.builds(Pose, *[st.floats(-1000, 1000)] * 3, angles, angles, angles)


@given(poses)
def test_a_pose_turns_about_x_then_y_then_z_and_survives_its_matrix(pose):
    assert pose.matrix()[:3, :3] == pytest.approx(
        Rotation.from_euler("xyz", pose[3:], degrees=True).as_matrix(), abs=1e-12
    )
    assert Pose.from_matrix(pose.matrix()).matrix() == pytest.approx(pose.matrix(), abs=1e-9)
    assert (pose @ pose.inverse()).matrix() == pytest.approx(np.eye(4), abs=1e-8)


def test_raising_is_along_the_cell_and_backing_off_along_the_tool():
    tilted = Pose(100, 0, 0, 0, 90, 0)
    assert tilted.raised(10)[:3] == (100, 0, 10)
    assert tilted.backed_off(10)[:3] == pytest.approx((90, 0, 0))
