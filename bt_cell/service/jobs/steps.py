"""The steps that jobs are made of."""

from collections.abc import Callable

from bt_cell.core.clock import EPSILON
from bt_cell.core.pose import Array, Pose
from bt_cell.motion.slices import Sliced, paced
from bt_cell.motion.trajectory import Joints, Trajectory
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import ARRIVAL_TIMEOUT, Core, SafeStop


def pause(core: Core, seconds: float) -> Steps:
    yield from wait_for(core, lambda: False, seconds)


def wait_for(core: Core, test: Callable[[], bool], timeout: float) -> Sliced[bool]:
    """Wait until the test holds, and tell whether it did in time."""
    deadline = core.now + timeout - EPSILON
    while not test():
        if core.now >= deadline:
            return False
        yield
    return True


def travel(
    core: Core, arm: Arm, trajectory: Trajectory, each_cycle: Callable[[], None] = lambda: None
) -> Steps:
    """Drive a trajectory, until the arm itself has arrived."""
    arm.drive.follow(trajectory)
    while arm.drive.trajectory is not None or arm.drive.suspended is not None:
        each_cycle()
        yield
    while arm.playback.moving or arm.drive.suspended is not None:
        yield
    if not (yield from wait_for(core, lambda: arm.at_rest, ARRIVAL_TIMEOUT)):
        raise SafeStop("not_arrived", f"the arm '{arm.name}' did not reach the end of its move")


class Route:
    """Plans moves one after another, so that a whole job is checked before its first move starts."""

    def __init__(self, arm: Arm) -> None:
        self._planner = arm.planner
        self.tcp = arm.drive.tcp  # of the tool that is mounted for the next move
        self._joints = arm.joints
        self._slices = round(arm.planner.period * 1000)

    def to_joints(self, target: Joints, speed: float | None) -> Sliced[Trajectory]:
        return self._next(self._planner.to_joints(self._joints, target, self.tcp, speed))

    def solve(self, target: Pose) -> Sliced[Array]:
        return paced(self._planner.solve(self._joints, target, self.tcp), self._slices)

    def swing_to(self, target: Pose) -> Sliced[Trajectory]:
        return self._next(self._planner.to_pose(self._joints, target, self.tcp))

    def line_to(self, target: Pose, speed: float) -> Sliced[Trajectory]:
        return self._next(self._planner.along_line(self._joints, target, self.tcp, speed))

    def _next(self, work: Sliced[Trajectory]) -> Sliced[Trajectory]:
        trajectory = yield from paced(work, self._slices)
        self._joints = trajectory.end
        return trajectory
