"""Moves on real arms' descriptions, judged on the trace by Pinocchio and by Ruckig itself."""

import numpy as np
import pytest
import ruckig
from scipy.spatial.transform import Rotation
from support import ARMS, NO_COLLISIONS, Reference, arm_cell, off_line

pytestmark = pytest.mark.parametrize("name", ARMS)


def stretches(trace):
    """Slices of the trace from rest to rest."""
    edges = np.flatnonzero(np.diff(np.r_[trace.moving, False]))
    return [slice(first, last + 1) for first, last in edges.reshape(-1, 2)]


def optimum(start, target, velocity, acceleration, jerk):
    problem, trajectory = ruckig.InputParameter(len(start)), ruckig.Trajectory(len(start))
    problem.current_position, problem.target_position = list(start), list(target)
    limits = (np.broadcast_to(limit, len(start)).tolist() for limit in (velocity, acceleration, jerk))
    problem.max_velocity, problem.max_acceleration, problem.max_jerk = limits
    ruckig.Ruckig(len(start)).calculate(problem, trajectory)
    return trajectory.duration


@pytest.mark.thinned(3)
def test_linear_moves_are_straight_and_cruise_at_their_speed(run, name):
    cell, (urdf, tip, home) = arm_cell(name), ARMS[name]
    reference = Reference(urdf, tip)
    start = np.array(reference.pose(home))
    shifts = [[0, 0, -40, 0, 0, 0], [25, -25, -15, 0, 0, 0], [-5, 10, 10, 0, 0, 12]]
    targets, speeds = [start + shift for shift in shifts], [40, 30, 50]
    moves = "".join(
        f"- move_linear: {{to: {t.tolist()}, speed: {v}}}\n" for t, v in zip(targets, speeds, strict=True)
    )
    result = run(moves, cell)
    assert (result.status, result.log) == ("success", ())
    trace = run.trace()
    for part, begin, target, speed in zip(stretches(trace), [start, *targets], targets, speeds, strict=False):
        points = reference.positions(trace.q[part])
        assert off_line(points, begin[:3], target[:3]) < 0.01
        assert np.abs(points - trace.xyz[part]).max() < 1e-6
        assert np.linalg.norm(points[-1] - target[:3]) < 1e-5
        along = np.linalg.norm(np.diff(points, axis=0), axis=1) * 1000
        assert along[len(along) // 3 : -len(along) // 3] == pytest.approx(speed, rel=0.005)
        assert along.max() < speed * 1.005
    assert len(stretches(trace)) == 3
    wanted = Rotation.from_euler("xyz", targets[-1][3:], degrees=True).as_matrix()
    assert reference.transform(trace.q[-1])[:3, :3] == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.thinned(3)
def test_joint_moves_keep_their_limits_and_are_time_optimal(run, name, stated):
    cell = arm_cell(name, limits={"acceleration": 400, "jerk": 4000}) if stated else arm_cell(name)
    cell |= NO_COLLISIONS
    urdf, tip, home = ARMS[name]
    reference = Reference(urdf, tip)
    limits = (reference.velocity, 400, 4000) if stated else [reference.velocity * k for k in (1, 2.5, 25)]
    low, high = np.maximum(reference.lower, -170), np.minimum(reference.upper, 170)
    targets = np.random.default_rng(1).uniform(low, high, (2, len(home)))
    assert run("".join(f"- move_joint: {target.tolist()}\n" for target in targets), cell).status == "success"
    trace = run.trace()
    assert trace.keeps(*limits)
    for part, start, target in zip(stretches(trace), [home, targets[0]], targets, strict=True):
        assert trace.q[part][-1].tolist() == target.tolist()
        assert np.ptp(trace.t[part]) <= optimum(start, target, *limits) + 0.002


def test_move_pose_takes_the_solution_nearest_the_present_joints(run, name):
    cell, (urdf, tip, home) = arm_cell(name), ARMS[name]
    reference = Reference(urdf, tip)
    near = np.add(home, [25, -10, 10, 15, 10, -30, 10][: len(home)])
    assert run(f"move_pose: {reference.pose(near)}", cell).status == "success"
    end = run.trace().q[-1]
    assert reference.transform(end) == pytest.approx(reference.transform(near), abs=1e-5)
    assert np.linalg.norm(end - home) <= np.linalg.norm(near - home) + (1e-4 if len(home) == 6 else 3)


@pytest.mark.parametrize("move", ["move_pose", "move_linear"])
def test_a_target_out_of_reach_is_refused_before_the_arm_moves(run, name, move):
    result = run(f"{move}: [4000, 0, 300, 180, 0, 0]", arm_cell(name), proved=False)
    assert result.status == "failure"
    assert result.reason.code in ("out_of_reach", "joint_limit", "singularity")
    assert not run.trace().moving.any()
