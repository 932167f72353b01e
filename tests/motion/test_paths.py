import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_moves import follow
from support import ARM, NO_COLLISIONS, Reference, arm_cell, demo_cell, off_line

from bt_cell.core.config import CellConfig
from bt_cell.core.pose import Pose
from bt_cell.motion.model import ArmModel
from bt_cell.motion.route import Route
from bt_cell.motion.scene import Load
from bt_cell.motion.sprint import Sprint, trajectory_of

LIMITS = {"velocity": 120, "acceleration": 400, "jerk": 4000}
REFERENCE = Reference(ARM, "tool0")
joints = st.tuples(
    *(st.floats(low + 1, high - 1) for low, high in zip(REFERENCE.lower, REFERENCE.upper, strict=True))
)


def model(name="ours", **limits):
    return ArmModel(CellConfig.model_validate(arm_cell(name, limits=limits) | NO_COLLISIONS), "main")


EVEN, UNEVEN = model(**LIMITS), model(acceleration=400, jerk=4000)


def sampled(plan, stop_at=np.inf, go_on=False):
    """Every millisecond's joints, with a stop at some time."""
    trajectory, rows = trajectory_of(plan), [plan.start] * 3
    while not trajectory.finished and len(rows) - 3 < stop_at * 1000:
        rows.append(trajectory.advance(0.001, 1))
    while not trajectory.at_rest:
        rows.append(trajectory.advance(0.001, 0))
    while go_on and not trajectory.finished:
        rows.append(trajectory.advance(0.001, 0.9))
    return np.array(rows + rows[-1:] * 3)


def within(rows, limits):
    peaks = (np.abs(np.diff(rows, order, axis=0)).max(axis=0) * 1000**order for order in (1, 2, 3))
    return all(
        (peak <= limit * 1.0001).all() for peak, limit in zip(peaks, vars(limits).values(), strict=True)
    )


@given(joints, joints, st.floats(0, 2))
def test_with_even_limits_a_stopped_joint_move_stays_on_its_line(start, target, stop_at):
    rows = sampled(Route(EVEN, start, Load()).to_joints(target), stop_at)
    assert within(rows, EVEN.limits)
    if np.abs(np.subtract(start, target)).max() > 1e-6:
        assert off_line(rows, start, target) < 1e-6


@given(joints, joints, st.floats(0, 2))
def test_with_uneven_limits_a_paused_joint_move_stays_between_its_ends(start, target, stop_at):
    plan = Route(UNEVEN, start, Load()).to_joints(target)
    rows = sampled(plan, stop_at, go_on=True)
    assert within(rows, UNEVEN.limits)
    assert rows[-1].tolist() == list(target)
    assert (rows >= np.minimum(start, target) - 1e-6).all() and (
        rows <= np.maximum(start, target) + 1e-6
    ).all()


def test_a_joint_move_is_curved_only_where_there_is_room():
    start, target = (0, 0, 0, 0, -60, 0), (160, 0, 0, 0, -60, 200)
    beside = {"obstacles": {"roof": {"box": [2000, 2000, 20], "at": [0, 0, 852, 0, 0, 0]}}}
    cell = arm_cell("ours", limits={"acceleration": 400, "jerk": 4000})
    for more, curved in ((NO_COLLISIONS, True), (beside, False)):
        arm = ArmModel(CellConfig.model_validate(cell | more), "main")
        assert isinstance(Route(arm, start, Load()).to_joints(target), Sprint) == curved


def test_a_stop_takes_the_least_time_that_the_limits_allow():
    rows = sampled(Route(EVEN, (0,) * 6, Load()).to_joints([160, 0, 0, 0, 0, 0]), 0.6)
    assert (len(rows) - 6) / 1000 - 0.6 == pytest.approx(120 / 400 + 400 / 4000, abs=0.0011)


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
        ([600, 0, 300], [1000, 0, 300], "out_of_reach", "beyond [8"),
        ([400, 0, 300], [-400, 1, 300], "joint_limit", "joint 3"),
    ],
)
def test_a_line_that_fails_on_its_way_is_refused_whole(run, start, end, code, words):
    result = run(f"- move_pose: {[*start, 180, 0, 90]}\n- move_linear: {[*end, 180, 0, 90]}", proved=False)
    assert (result.reason.code, result.reason.line) == (code, 3)
    assert words in result.reason.message
    assert run.trace().xyz[-1] == pytest.approx(start, abs=1e-5)


@pytest.mark.parametrize(("aside", "swing"), [(0, 0), (0.5, 180), (20, 160)])
def test_a_line_past_the_wrist_singularity_slows_only_there_and_keeps_every_limit(run, aside, swing):
    cell = arm_cell("ours", limits=LIMITS, home=[0, 0, 0, 0, -50, 0])
    start, end = (REFERENCE.pose([0, 0, 0, 0, fifth, 0]) for fifth in (-50, 50))
    end[1] += aside
    result = run(f"move_linear: {{to: {end}, speed: 30}}", cell)
    trace = run.trace()
    assert result.status == "success" and trace.keeps(*LIMITS.values())
    assert off_line(REFERENCE.positions(trace.q[::3]), start[:3], end[:3]) < 0.01
    assert np.ptp(trace.q[:, 3]) == pytest.approx(swing, abs=20)
    speeds = np.linalg.norm(np.diff(trace.xyz, axis=0), axis=1) * 1000
    share = np.linalg.norm(trace.xyz[1:] - start[:3], axis=1) / np.linalg.norm(np.subtract(end, start)[:3])
    assert speeds[(np.abs(share - 0.5) > 0.3) & (np.abs(share - 0.5) < 0.45)] == pytest.approx(30, rel=0.005)
    assert bool(swing) == any("joint 4 (joint_4) at" in line for line in result.log)


def test_a_line_that_would_need_a_jump_names_the_joint_and_the_place(run):
    reason = run("move_by: {y: 50}", arm_cell("ours", home=[0] * 6)).reason
    assert reason.code == "singularity"
    assert "at [520, 0, 770] (0% of the way)" in reason.message and "joint 4 (joint_4)" in reason.message
    assert not run.trace().moving.any()


def test_a_gantry_runs_along_its_limits_and_searches_far(run, write):
    joints = "".join(
        f'<link name="l{n}"/><joint name="j{n}" type="prismatic"><parent link="l{n - 1}"/>'
        f'<child link="l{n}"/><axis xyz="{axis}"/><limit lower="0" upper="1" velocity="1"/></joint>'
        for n, axis in enumerate(("1 0 0", "0 1 0", "0 0 1"), 1)
    )
    urdf = write("gantry.urdf", f'<robot name="g"><link name="l0"/>{joints}</robot>')
    tree = """
    - move_arc: {via: [100, 100, 0], to: [200, 0, 0, 0, 0, 0], speed: 400}
    - move_path: {through: [[500, 0, 0], [500, 300, 0], [0, 300, 0]], blend: 20, speed: 400}
    - touch: {z: 50, speed: 25}
    """
    result = run(tree, {"arms": {"main": {"urdf": str(urdf), "tip": "l3", "home": [0, 0, 0]}}})
    assert result.reason.code == "no_touch" and run.trace().q.min() == 0


def test_a_line_too_fast_for_a_joint_is_slowed_and_says_so(run):
    cell = arm_cell("ours", limits={"velocity": 10})
    result = run("move_by: {y: 100, speed: 1 m/s}", cell)
    assert "slower than 1000 mm/s: joint" in result.log[0]
    assert run.trace().keeps(10, 25, 250)
    assert run.trace().peak(1).max() > 9.5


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
    arm = model(name)
    assert arm.inverse.analytic is analytic
    low, high = np.maximum(arm.kinematics.lower, -180), np.minimum(arm.kinematics.upper, 180)
    for wanted in np.random.default_rng(0).uniform(low, high, (6, len(low))):
        flange = arm.kinematics.flange(wanted)
        found = next(arm.inverse.solutions(flange, wanted * 0.5, Pose()))
        assert arm.kinematics.flange(found) == pytest.approx(flange, abs=1e-6)
        assert (found >= arm.kinematics.lower - 1e-9).all() and (found <= arm.kinematics.upper + 1e-9).all()


def test_a_seven_axis_arm_keeps_off_a_limit_that_the_least_motion_would_pass(run):
    urdf, tip = (arm_cell("panda")["arms"]["main"][key] for key in ("urdf", "tip"))
    reference, start = Reference(urdf, tip), [150, -20, 10, -120, 10, 100, 40]
    turn = Pose(rz=60).matrix()
    poses = [Pose(rz=step).matrix() @ reference.transform(start) for step in np.linspace(0, 60, 40)]
    assert follow(reference, np.array(start, float), poses) is None
    via, to = (list(Pose.from_matrix(poses[index])) for index in (20, -1))
    result = run(f"move_arc: {{via: {via}, to: {to}, speed: 200}}", arm_cell("panda", home=start))
    trace = run.trace()
    assert result.status == "success"
    assert reference.transform(trace.q[-1]) == pytest.approx(turn @ reference.transform(start), abs=1e-5)
    assert min((trace.q - reference.lower).min(), (reference.upper - trace.q).min()) > 5
    assert trace.keeps(*(reference.velocity * k for k in (1, 2.5, 25)))
