import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ARM, SMALL_CELL, Reference, arm_cell, demo_cell, off_line

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure
from bt_cell.core.pose import Pose
from bt_cell.motion.planner import Planner

LIMITS = {"velocity": 120, "acceleration": 400, "jerk": 4000}
FLANGE = np.eye(4)
REFERENCE = Reference(ARM, "tool0")
joints = st.tuples(
    *(st.floats(low + 1, high - 1) for low, high in zip(REFERENCE.lower, REFERENCE.upper, strict=True))
)


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def planner(name="ours", **limits):
    return Planner(CellConfig.model_validate(arm_cell(name, limits=limits)), "main")


EVEN, UNEVEN = planner(**LIMITS), planner(acceleration=400, jerk=4000)


def sampled(trajectory, stop_share):
    """Every millisecond's joints, with a stop at a share of the move's time."""
    stop = int(trajectory.duration * stop_share * 1000)
    rows = [trajectory.joints(cycle / 1000) for cycle in range(stop + 1)]
    trajectory.brake(stop / 1000)
    return np.array(
        rows + [trajectory.joints(c / 1000) for c in range(stop + 1, int(trajectory.duration * 1000) + 6)]
    )


def within(rows, limits):
    peaks = (np.abs(np.diff(rows, order, axis=0)).max(axis=0) * 1000**order for order in (1, 2, 3))
    return all(
        (peak <= limit * 1.0001).all() for peak, limit in zip(peaks, vars(limits).values(), strict=True)
    )


@given(joints, st.tuples(*[st.floats(-10, 10)] * 6), st.floats(0, 1))
def test_a_line_is_refused_or_keeps_its_path_and_limits_also_when_stopped(start, change, stop_share):
    target = Pose(*REFERENCE.pose(np.add(start, change)))
    try:
        plan = finish(EVEN.along_line(np.array(start), target, FLANGE, 200))
    except Failure as refusal:
        assert refusal.code in ("singularity", "joint_limit", "out_of_reach")
        return
    rows = sampled(plan, stop_share * min(1, 3 / (plan.duration + 1e-9)))
    assert within(rows, EVEN.limits)
    if np.linalg.norm(np.subtract(target[:3], REFERENCE.pose(start)[:3])) > 1e-3:
        assert off_line(REFERENCE.positions(rows[::5]), REFERENCE.pose(start)[:3], target[:3]) < 0.01


@given(joints, joints, st.floats(0, 1))
def test_with_even_limits_a_stopped_joint_move_stays_on_its_line(start, target, stop_share):
    rows = sampled(finish(EVEN.to_joints(np.array(start), target, FLANGE)), stop_share)
    assert within(rows, EVEN.limits)
    if np.abs(np.subtract(start, target)).max() > 1e-6:
        assert off_line(rows, start, target) < 1e-6


@given(joints, joints, st.floats(0, 1))
def test_with_uneven_limits_a_stopped_joint_move_ends_on_its_path(start, target, stop_share):
    whole = sampled(finish(UNEVEN.to_joints(np.array(start), target, FLANGE)), 1)
    rows = sampled(finish(UNEVEN.to_joints(np.array(start), target, FLANGE)), stop_share)
    assert within(rows, UNEVEN.limits)
    assert np.abs(whole - rows[-1]).max(axis=1).min() < 0.2  # half a millisecond at the top speed
    assert (rows >= np.minimum(start, target) - 1e-6).all() and (
        rows <= np.maximum(start, target) + 1e-6
    ).all()


def test_a_stop_takes_the_least_time_that_the_limits_allow():
    move = finish(EVEN.to_joints(np.zeros(6), [160, 0, 0, 0, 0, 0], FLANGE))
    move.brake(0.6)
    assert move.duration - 0.6 == pytest.approx(120 / 400 + 400 / 4000)


def test_from_10_to_350_degrees_is_a_turn_of_20(run):
    run("""
    - move_pose: [500, 0, 300, 180, 0, 10]
    - move_linear: [500, 50, 300, 180, 0, 350]
    """)
    trace = run.trace()
    start = np.flatnonzero(np.abs(trace.xyz - [500, 0, 300]).max(axis=1) < 1e-5)[0]
    assert np.abs(np.diff(trace.angles[start:, 2])).sum() == pytest.approx(20)
    assert trace.angles[-1, 2] == pytest.approx(-10)


def test_a_turn_on_the_spot_leaves_the_tcp_where_it_is(run):
    result = run(
        "- move_pose: [500, 0, 300, 180, 0, 0]\n- move_linear: [500, 0, 300, 160, 10, 40]", demo_cell()
    )
    trace = run.trace()
    start = np.flatnonzero(np.abs(trace.xyz - [500, 0, 300]).max(axis=1) < 1e-5)[0]
    assert result.status == "success"
    assert np.abs(trace.xyz[start:] - [500, 0, 300]).max() < 0.01
    assert trace.angles[-1] == pytest.approx([160, 10, 40])


@pytest.mark.parametrize(
    ("start", "end", "code", "words"),
    [
        # Both ends are in reach, but between them joint 1 would pass 170 degrees.
        ([-400, 150, 400], [-400, -150, 400], "joint_limit", "joint 1 (joint_1)"),
        ([600, 0, 300], [1000, 0, 300], "out_of_reach", "cannot follow the line beyond"),
        ([400, 0, 300], [-400, 1, 300], "joint_limit", "joint 3"),
    ],
)
def test_a_line_that_fails_on_its_way_is_refused_whole(run, start, end, code, words):
    result = run(f"- move_pose: {[*start, 180, 0, 90]}\n- move_linear: {[*end, 180, 0, 90]}", proved=False)
    assert (result.reason.code, result.reason.line) == (code, 3)
    assert words in result.reason.message
    assert run.trace().xyz[-1] == pytest.approx(start, abs=1e-5)


@pytest.mark.parametrize(("aside", "code"), [(0, None), (0.01, None), (0.5, "singularity")])
def test_a_line_through_the_wrist_singularity_is_passed_without_a_flip_or_refused(run, aside, code):
    start, end = (REFERENCE.pose([0, 0, 0, 0, fifth, 0]) for fifth in (-20, 20))
    end[1] += aside
    result = run(f"- move_joint: [0, 0, 0, 0, -20, 0]\n- move_linear: {end}")
    assert (result.reason and result.reason.code) == code
    assert run.trace().xyz[-1] == pytest.approx((start if code else end)[:3], abs=1e-5)
    assert np.abs(run.trace().q[:, 3]).max() < 2


def test_a_line_too_fast_for_a_joint_is_slowed_and_says_so(run):
    cell = arm_cell("ours", limits={"velocity": 10})
    result = run("move_by: {y: 100, speed: 1 m/s}", cell)
    assert "slower than 1000 mm/s: joint" in result.log[0]
    assert run.trace().keeps(10, 25, 250)
    assert run.trace().peak(1).max() > 9.9


def test_a_joint_target_past_its_limit_is_refused(run):
    result = run("move_joint: [0, 130, 0, 0, 0, 0]", proved=False)
    assert result.reason.message == "joint 2 (joint_2) would be at 130 deg, outside -90 to 120"
    assert not run.trace().moving.any()


def test_a_move_of_hours_is_refused(run):
    assert run("move_by: {x: 100, speed: 0.001}").reason.code == "no_profile"


def test_the_base_pose_and_the_tcp_both_count(run):
    cell = arm_cell("ours", base=[100, 200, 50, 0, 0, 90], tool="t") | {
        "tools": {"t": {"kind": "torch", "tcp": [10, 0, "0.2 m", 0, 30, 0]}}
    }
    assert run("move_pose: [100, 700, 200, 180, 0, 90]", cell).status == "success"
    flange = REFERENCE.transform(run.trace().q[-1])
    x, y, z = (flange @ [10, 0, 200, 1])[:3]
    assert (100 - y, 200 + x, 50 + z) == pytest.approx((100, 700, 200), abs=1e-5)


def test_an_arm_with_a_sliding_joint_and_four_axes_moves_straight(run, write):
    def joint(number, kind, xyz, low, high):
        return (
            f'<link name="l{number}"/><joint name="j{number}" type="{kind}"><parent link="l{number - 1}"/>'
            f'<child link="l{number}"/><origin xyz="{xyz}"/><axis xyz="0 0 1"/>'
            f'<limit lower="{low}" upper="{high}" velocity="2" effort="1"/></joint>'
        )

    parts = [
        ("revolute", "0 0 0.3", -2, 2),
        ("revolute", "0.3 0 0", -2.5, 2.5),
        ("prismatic", "0.25 0 0", -0.2, 0),
    ]
    body = "".join(joint(i, *part) for i, part in enumerate([*parts, ("continuous", "0 0 0", 0, 0)], 1))
    urdf = write("scara.urdf", f'<robot name="scara"><link name="l0"/>{body}</robot>')
    cell = {"arms": {"main": {"urdf": str(urdf), "tip": "l4", "home": [0, 60, -20, 0]}}}
    assert run("- move_pose: [400, 100, 200, 0, 0, 30]\n- move_by: {x: -50, z: 60}", cell).status == "success"
    assert run.trace().q[-1, 2] == pytest.approx(-40)
    assert run.trace().xyz[-1] == pytest.approx([350, 100, 260])
    assert run("move_pose: [400, 100, 200, 20, 0, 0]", cell, proved=False).reason.code == "out_of_reach"


@pytest.mark.parametrize(
    ("name", "analytic"), [("ours", True), ("ur5e", True), ("rm65", False), ("panda", False)]
)
def test_inverse_kinematics_solves_random_poses(name, analytic):
    arm = planner(name)
    assert arm.inverse.analytic is analytic
    low, high = np.maximum(arm.kinematics.lower, -180), np.minimum(arm.kinematics.upper, 180)
    for wanted in np.random.default_rng(0).uniform(low, high, (6, len(low))):
        flange = arm.kinematics.flange(wanted)
        found = finish(arm.inverse.nearest(flange, wanted * 0.5, Pose()))
        assert arm.kinematics.flange(found) == pytest.approx(flange, abs=1e-6)
        assert (found >= arm.kinematics.lower - 1e-9).all() and (found <= arm.kinematics.upper + 1e-9).all()


PLATE = {"obstacles": {"plate": {"box": [400, 0.2, 400], "at": [500, 50, 700, 0, 0, 0]}}}
ROOM = {"safety": {"workspace": {"box": [1000, 100, 1000], "at": [300, 0, 500, 0, 0, 0]}}}


@pytest.mark.parametrize("move", ["move_by: {y: 100}", "move_joint: [15, 0, 0, 0, -60, 0]"])
@pytest.mark.parametrize(
    ("zones", "words"), [(PLATE, "enter the obstacle 'plate'"), (ROOM, "leave the workspace")]
)
def test_a_move_through_a_thin_plate_or_out_of_the_workspace_is_refused(run, move, zones, words):
    result = run(move, SMALL_CELL | zones)
    assert (result.status, result.reason.code) == ("failure", "zone")
    assert words in result.reason.message
    assert not run.trace().moving.any()


def test_a_tcp_inside_an_obstacle_may_leave_it_but_go_no_deeper(run):
    cell = SMALL_CELL | {"obstacles": {"block": {"box": [400, 400, 200], "at": [480, 0, 610, 0, 0, 0]}}}
    assert run("move_by: {z: -20}", cell).reason.code == "zone"
    result = run("move_by: {z: 40}", cell)
    assert result.status == "success"
    assert "the TCP is inside the obstacle 'block'" in result.log[0]
