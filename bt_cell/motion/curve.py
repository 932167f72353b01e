"""A TCP path as a smooth curve in joint space.

The curve that was checked is the one that is driven, and a cycle costs one polynomial instead of a solver.
"""

import math
from bisect import bisect_right

import numpy as np
from scipy.interpolate import CubicSpline

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, rounded
from bt_cell.motion.kinematics import Kinematics
from bt_cell.motion.limits import JointLimits
from bt_cell.motion.paths import Line
from bt_cell.motion.profile import Bounds
from bt_cell.motion.slices import Sliced
from bt_cell.motion.trajectory import Joints

_KNOT_DISTANCE = 5.0  # mm
_KNOT_JOINT_STEP = 1.0  # deg; knots close up until no joint moves more between two of them
_CLOSEST_KNOTS = 0.002  # mm; a joint that still jumps over such a step is passing a singularity
_NEWTON_STEPS = 8
# The share of each joint's limit that the curve's bends may use at full speed. The rest changes the speed.
_BEND_ACCELERATION = 0.8
_BEND_JERK = 0.6


class JointCurve:
    def __init__(self, knots: list[float], joints: list[Array]) -> None:
        self.knots = knots
        self._last: Joints = tuple(joints[-1].tolist())
        self._pieces = np.moveaxis(CubicSpline(knots, joints).c, 0, -1)  # piece, joint, power from the third
        cubic, square, linear, _ = np.moveaxis(self._pieces, -1, 0)
        width = np.diff(knots)[:, None]
        bend_at_end = 6 * cubic * width + 2 * square
        slope_at_end = (3 * cubic * width + 2 * square) * width + linear
        # The largest first, second and third derivative of each joint in each piece.
        tiny = 1e-30
        self._third = 6 * np.abs(cubic) + tiny
        self._second = np.maximum(np.abs(2 * square), np.abs(bend_at_end)) + tiny
        self._first = np.maximum(np.abs(linear), np.abs(slope_at_end)) + self._third * width**2 / 8 + tiny

    def __call__(self, along: float) -> Joints:
        if along >= self.knots[-1]:
            return self._last
        index = max(bisect_right(self.knots, along) - 1, 0)
        s = along - self.knots[index]
        return tuple([((a * s + b) * s + c) * s + d for a, b, c, d in self._pieces[index].tolist()])

    def top_speed(self, limits: JointLimits) -> tuple[float, int, float]:
        """Return the highest steady speed, with the joint and the place that set it."""
        speeds = np.minimum.reduce(
            [
                limits.velocity / self._first,
                np.sqrt(_BEND_ACCELERATION * limits.acceleration / self._second),
                np.cbrt(_BEND_JERK * limits.jerk / self._third),
            ]
        )
        piece, joint = np.unravel_index(speeds.argmin(), speeds.shape)
        return float(speeds.min()), int(joint), self.knots[int(piece)]

    def bounds(self, speed: float, limits: JointLimits) -> Bounds:
        """Return bounds along the curve that keep every joint within its limits anywhere on it.

        With q' the derivative along the curve, and v, a, j the motion along it, a joint accelerates by
        q''v² + q'a and jerks by q'''v³ + 3q''va + q'j.
        """
        spare_jerk = limits.jerk - self._third * speed**3
        acceleration = min(
            float(((limits.acceleration - self._second * speed**2) / self._first).min()),
            float((spare_jerk / 2 / (3 * self._second * speed)).min()),
        )
        jerk = float(((spare_jerk - 3 * self._second * speed * acceleration) / self._first).min())
        return Bounds([speed], [acceleration], [jerk])


def trace_line(kinematics: Kinematics, line: Line, from_tcp: Array, start: Array) -> Sliced[JointCurve]:
    """Solve along a line, each knot from the one before, so that the arm never changes configuration."""
    widest = line.length / max(4, math.ceil(line.distance / _KNOT_DISTANCE), math.ceil(line.turn))
    knots, joints, step = [0.0], [start], widest
    while (left := line.length - knots[-1]) > 0:
        yield
        along = line.length if left <= step * 1.001 else knots[-1] + min(step, left / 2)
        found, solved = kinematics.converge(line.at(along) @ from_tcp, joints[-1], _NEWTON_STEPS)
        moved = np.abs(found - joints[-1]) * np.where(kinematics.turns, 1.0, 0.1)
        if solved and moved.max() <= _KNOT_JOINT_STEP:
            if complaint := kinematics.chain.complaint(tuple(found.tolist())):
                raise Failure("joint_limit", f"at {place_on(line, along)}, {complaint}")
            knots.append(along)
            joints.append(found)
            if moved.max() < _KNOT_JOINT_STEP / 3:
                step = min(step * 1.5, widest)
        elif step > _CLOSEST_KNOTS:
            step /= 2
        elif solved:
            joint = int(moved.argmax()) + 1
            raise Failure("singularity", f"at {place_on(line, along)}, joint {joint} would have to jump")
        else:
            raise Failure("out_of_reach", f"the arm cannot follow the line beyond {place_on(line, along)}")
    yield
    return JointCurve(knots, joints)


def place_on(line: Line, along: float) -> str:
    return f"{rounded(line.at(along)[:3, 3].tolist())} ({along / line.length:.0%} of the way)"
