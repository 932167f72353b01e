"""Plain moves."""

from bt_cell.core.pose import Pose
from bt_cell.link import messages as m
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import Core
from bt_cell.service.jobs.steps import Route, travel


def move_joint(core: Core, arm: Arm, command: m.MoveJoint) -> Steps:
    trajectory = yield from Route(arm).to_joints(command.to, command.speed)
    yield from travel(core, arm, trajectory)


def move_pose(core: Core, arm: Arm, command: m.MovePose) -> Steps:
    trajectory = yield from Route(arm).swing_to(command.to)
    yield from travel(core, arm, trajectory)


def move_linear(core: Core, arm: Arm, command: m.MoveLinear) -> Steps:
    return _straight_to(core, arm, command.to, command.speed)


def move_by(core: Core, arm: Arm, command: m.MoveBy) -> Steps:
    return _straight_to(core, arm, command.target_from(arm.drive.pose), command.speed)


def _straight_to(core: Core, arm: Arm, target: Pose, speed: float) -> Steps:
    trajectory = yield from Route(arm).line_to(target, speed)
    if trajectory.slowed:
        core.log("note", f"the move is slower than {speed:g} mm/s: {trajectory.slowed}", "slowed")
    yield from travel(core, arm, trajectory)
