"""Turns a target into a trajectory that has been checked from end to end, or refuses it."""

import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, Pose, invert, rounded
from bt_cell.core.urdf import read_chain
from bt_cell.motion.curve import JointCurve, place_on, trace_line
from bt_cell.motion.inverse import Inverse
from bt_cell.motion.kinematics import Kinematics
from bt_cell.motion.limits import JointLimits
from bt_cell.motion.paths import Line
from bt_cell.motion.slices import Sliced
from bt_cell.motion.trajectory import PathTrajectory, Trajectory, joint_move
from bt_cell.motion.zones import Zones

TURN_SPEED = 90.0  # deg/s; the fastest that a linear move turns the tool
_PATH_TOLERANCE = 0.005  # mm
_CRAWL = 1.0  # mm/s; a line that the joints allow no faster than this runs through a singularity
_ZONE_STEP = 0.5  # deg of the farthest joint between two tests of a joint move
_TESTS_A_SLICE = 8


class Planner:
    """Plans for one arm. `tcp` is always the tool's transform in the tip link's frame."""

    def __init__(self, cell: CellConfig, arm: str) -> None:
        config = cell.arms[arm]
        self.chain = read_chain(Path(config.urdf), config.tip)
        self.kinematics = Kinematics(self.chain, config.base)
        self.inverse = Inverse(self.kinematics)
        self.limits = JointLimits.of(self.chain, config.limits)
        self.zones = Zones(cell)
        self.period = 1 / cell.service.rate

    def to_joints(
        self, start: Array, target: Iterable[float], tcp: Array, speed: float | None = None
    ) -> Sliced[Trajectory]:
        joints = tuple(map(float, target))
        if complaint := self.chain.complaint(joints):
            raise Failure("joint_limit", complaint)
        limits = self.limits if speed is None else self.limits.slowed_to(speed)
        trajectory = joint_move(start, np.array(joints), limits, slack=self.period / 10)
        if self.zones:
            # An S-curve's peak velocity is at most twice its mean.
            count = 2 + math.ceil(2 * np.abs(joints - start).max() / _ZONE_STEP)
            times = (trajectory.duration * index / (count - 1) for index in range(count))
            positions = ((self.kinematics.flange(trajectory.joints(t)) @ tcp)[:3, 3].tolist() for t in times)
            for index, (before, after) in enumerate(pairwise(positions)):
                self._check_zones(before, after)
                if index % _TESTS_A_SLICE == 0:
                    yield
        return trajectory

    def solve(self, start: Array, target: Pose, tcp: Array) -> Sliced[Array]:
        return self.inverse.nearest(target.matrix() @ invert(tcp), start, target)

    def to_pose(self, start: Array, target: Pose, tcp: Array) -> Sliced[Trajectory]:
        joints = yield from self.solve(start, target, tcp)
        return (yield from self.to_joints(start, joints, tcp))

    def along_line(self, start: Array, target: Pose, tcp: Array, speed: float) -> Sliced[Trajectory]:
        line = Line(self.kinematics.flange(start) @ tcp, target.matrix())
        if line.length < 1e-4:
            return joint_move(start, start, self.limits, 0)
        self._check_zones(line.start[:3, 3].tolist(), target)
        curve = yield from trace_line(self.kinematics, line, invert(tcp), start)
        yield from self._check_straight(curve, line, tcp)

        # Speeds from here on are in the line's own measure.
        mm_each = line.distance / line.length
        asked = speed / mm_each if mm_each else math.inf
        turning = TURN_SPEED * line.length / line.turn if line.turn else math.inf
        top, joint, where = curve.top_speed(self.limits)
        cause = f"joint {joint + 1} at {place_on(line, where)}"
        if top < min(asked, _CRAWL):
            raise Failure("singularity", f"the line passes too near a singularity for {cause}")
        chosen = min(asked, turning, top)
        yield
        trajectory = PathTrajectory(curve, line.length, curve.bounds(chosen, self.limits))
        if chosen < asked and line.distance > 1:
            cause = cause if top < turning else f"turning the tool at {TURN_SPEED:g} deg/s"
            trajectory.slowed = f"{cause} allows at most {math.floor(chosen * mm_each * 10) / 10:g} mm/s"
        return trajectory

    def _check_zones(self, before: list[float], after: Iterable[float]) -> None:
        position = list(after)[:3]
        if breach := self.zones.breach(before, position):
            raise Failure("zone", f"the TCP would {breach} on its way to {rounded(position)}")

    def _check_straight(self, curve: JointCurve, line: Line, tcp: Array) -> Sliced[None]:
        """Test the curve between its knots, where it strays most."""
        for index, (before, after) in enumerate(pairwise(curve.knots)):
            along = (before + after) / 2
            joints = curve(along)
            if complaint := self.chain.complaint(joints):
                raise Failure("joint_limit", f"at {place_on(line, along)}, {complaint}")
            position = (self.kinematics.flange(joints) @ tcp)[:3, 3]
            if math.dist(position, line.at(along)[:3, 3]) > _PATH_TOLERANCE:
                raise Failure("singularity", f"the arm cannot hold the line at {place_on(line, along)}")
            if index % _TESTS_A_SLICE == 0:
                yield
