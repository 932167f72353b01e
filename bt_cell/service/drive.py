"""Makes an arm's set-points, and checks each one last of all."""

import math

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, Pose
from bt_cell.motion.planner import Planner
from bt_cell.motion.profile import Motion
from bt_cell.motion.tracking import SeamTracker
from bt_cell.motion.trajectory import Joints, Trajectory, joint_stop

_VELOCITY_TOLERANCE = 1.001
_NEWTON_STEPS = 4


class Drive:
    def __init__(self, planner: Planner, joints: Joints) -> None:
        self.planner = planner
        self.trajectory: Trajectory | None = None
        self.time = 0.0  # on the trajectory
        self.tracker: SeamTracker | None = None
        self.stopping = False
        self._top_velocities: list[float] = (planner.limits.velocity * _VELOCITY_TOLERANCE).tolist()
        self._still = (0.0,) * len(joints)
        self._tcp = np.eye(4)
        self._pose: Pose | None = None
        self._correcting = False
        self._last_resort = False
        self.adopt(joints)

    @property
    def moving(self) -> bool:
        return self.trajectory is not None or self._correcting

    @property
    def tcp(self) -> Array:
        return self._tcp

    @tcp.setter
    def tcp(self, tcp: Array) -> None:
        self._tcp, self._pose = tcp, None

    @property
    def pose(self) -> Pose:
        if self._pose is None:
            self._pose = self.pose_at(self.joints)
        return self._pose

    def adopt(self, joints: Joints) -> None:
        """Take the arm's own position as the set-point, at rest."""
        self.joints = self._uncorrected = joints
        self.velocities = self._earlier_velocities = self._still
        self._step = 1.0
        self._pose = None
        self.trajectory, self.tracker, self._correcting = None, None, False
        self.stopping = self._last_resort = False
        self.suspended: Trajectory | None = None  # the move that a pause has cut short

    def follow(self, trajectory: Trajectory) -> None:
        """Start a trajectory, which must begin where the arm rests."""
        if self.trajectory is not None or math.dist(trajectory.joints(0), self._uncorrected) > 1e-6:
            raise Failure("plan_outdated", "the arm is no longer where the move was planned from")
        self.trajectory, self.time = trajectory, 0.0

    def pause(self) -> None:
        trajectory = self.suspended if self.stopping or self.trajectory is None else self.trajectory
        self.brake()
        self.suspended = trajectory

    def resume(self) -> None:
        if (trajectory := self.suspended) is not None:
            trajectory.resume()
            self.suspended, self.stopping = None, False
            self.follow(trajectory)

    def brake(self) -> None:
        self.stopping, self.suspended = self.moving, None
        if self.trajectory is not None:
            self.trajectory.brake(self.time)
        if self.tracker is not None:
            self.tracker.brake()

    def advance(self, step: float) -> Failure | None:
        """Make the next set-point. One that breaches a limit gives way to a stop; the breach is returned."""
        if self.trajectory is None and self.tracker is None:
            self.velocities = self._earlier_velocities = self._still
            self.stopping = self._last_resort = False
            return None
        uncorrected, joints, breach = self._propose(step)
        pose = None
        if breach is None and self.planner.zones and not self.stopping:
            pose = self.pose_at(joints)
            if zone := self.planner.zones.breach(self.pose, pose):
                # The path itself is sound, so the arm brakes on it, from this set-point on.
                self._accept(step, uncorrected, joints, pose)
                self.brake()
                return Failure("zone", f"the TCP began to {zone}")
        if breach is not None and not self._last_resort:
            self._abandon_path()
            self.advance(step)
            return breach
        if breach is not None:  # even the shortest stop would pass a limit, so it ends here
            self.adopt(self.joints)
        else:
            self._accept(step, uncorrected, joints, pose)
        return None

    def _accept(self, step: float, uncorrected: Joints, joints: Joints, pose: Pose | None) -> None:
        self.time += step
        self._earlier_velocities, self._step = self.velocities, step
        self.velocities = tuple([(new - old) / step for new, old in zip(joints, self.joints, strict=True)])
        self.joints, self._uncorrected, self._pose = joints, uncorrected, pose
        if self.trajectory is not None and self.time >= self.trajectory.duration:
            self.trajectory = None

    def _propose(self, step: float) -> tuple[Joints, Joints, Failure | None]:
        joints = uncorrected = (
            self.trajectory.joints(self.time + step) if self.trajectory else self._uncorrected
        )
        if not math.isfinite(sum(joints)):
            return uncorrected, joints, Failure("bad_set_point", "a set-point was not a finite number")
        if self.tracker is not None:
            offset, at_rest = self.tracker.step()
            self._correcting = not at_rest
            flange = self.planner.kinematics.flange(uncorrected)
            flange[:3, 3] += offset
            corrected, solved = self.planner.kinematics.converge(flange, np.array(uncorrected), _NEWTON_STEPS)
            joints = tuple(corrected.tolist())
            if not solved:
                return uncorrected, joints, Failure("bad_set_point", "no joints reach the corrected pose")
        if (complaint := self.planner.chain.complaint(joints)) and self._goes_farther_out(joints):
            return uncorrected, joints, Failure("joint_limit", complaint)
        for index, top in enumerate(self._top_velocities):
            if (velocity := abs(joints[index] - self.joints[index]) / step) > top:
                message = f"joint {index + 1} was asked for a velocity of {velocity:.4g}, above its limit"
                return uncorrected, joints, Failure("joint_velocity", message)
        return uncorrected, joints, None

    def _goes_farther_out(self, joints: Joints) -> bool:
        """An arm that was left past a limit may be brought back."""
        kinematics = self.planner.kinematics
        lower, upper = np.minimum(kinematics.lower, self.joints), np.maximum(kinematics.upper, self.joints)
        return bool(((joints < lower - 1e-9) | (joints > upper + 1e-9)).any())

    def _abandon_path(self) -> None:
        limits = self.planner.limits
        change = np.subtract(self.velocities, self._earlier_velocities) / self._step
        acceleration = np.clip(change, -limits.acceleration, limits.acceleration)
        # A difference of set-points is the velocity of half a step ago.
        velocity = self.velocities + acceleration * self._step / 2
        self.trajectory = joint_stop(Motion(self.joints, velocity.tolist(), acceleration.tolist()), limits)
        self.time, self.tracker, self._correcting = 0.0, None, False
        self.stopping = self._last_resort = True

    def pose_at(self, joints: Joints) -> Pose:
        return Pose.from_matrix(self.planner.kinematics.flange(joints) @ self._tcp)
