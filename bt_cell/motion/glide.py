"""Changes of the joints' velocity in which all joints keep step, so that the TCP keeps its direction.

Ruckig does that only from a motion that is in step already. From any other, each joint takes its own
course, and the TCP can swerve at half as much again as its speed.
"""

import math
from typing import NamedTuple

import numpy as np

from bt_cell.core.pose import Array
from bt_cell.motion.limits import Bounds, JointLimits
from bt_cell.motion.profile import Motion, Profile

_TINY = 1e-12


class Glide(NamedTuple):
    """A motion of the joints under a constant jerk."""

    position: Array
    velocity: Array
    acceleration: Array
    jerk: Array

    def position_at(self, time: float) -> Array:
        return self.position + time * (self.velocity + time / 2 * (self.acceleration + time / 3 * self.jerk))

    def after(self, time: float) -> "Glide":
        velocity = self.velocity + time * (self.acceleration + time / 2 * self.jerk)
        return Glide(self.position_at(time), velocity, self.acceleration + time * self.jerk, self.jerk)

    def towards(self, velocity: Array, drift: Array, interval: float, limits: JointLimits) -> "Glide":
        """Head for a velocity that itself changes by `drift`, with a jerk that holds for one interval."""
        change = velocity - self.velocity
        # The gain is never so high that the acceleration could not be taken back in time.
        gain = min(0.4 / interval, math.sqrt((limits.jerk / (np.abs(change) + _TINY)).min()))
        jerk = (_within(change * gain + drift, limits.acceleration) - self.acceleration) / interval
        return self._replace(jerk=_within(jerk, limits.jerk))


def _within(values: Array, limits: Array) -> Array:
    return values / max(1.0, float((np.abs(values) / limits).max()))


class Halt:
    """Takes the acceleration back, and then stops along a straight line in joint space."""

    def __init__(self, start: Glide, limits: JointLimits) -> None:
        self._easing = float((np.abs(start.acceleration) / limits.jerk).max()) + _TINY
        self._ease = start._replace(jerk=-start.acceleration / self._easing)
        self.coast = self._ease.after(self._easing)  # the fastest that it gets, if it was speeding up
        speeds = np.abs(self.coast.velocity) + _TINY
        acceleration, jerk = (float((limit / speeds).min()) for limit in (limits.acceleration, limits.jerk))
        self._line = Profile(
            Motion([0.0], [1.0], [0.0]), Bounds([1.0], [min(acceleration, 1e4)], [min(jerk, 1e7)])
        )
        self.duration = self._easing + self._line.duration

    def position_at(self, time: float) -> Array:
        if time < self._easing:
            return self._ease.position_at(time)
        return self.coast.position + self.coast.velocity * self._line.position(time - self._easing)[0]

    def after(self, time: float) -> Glide:
        if time < self._easing:
            return self._ease.after(time)
        _, (velocity,), (acceleration,) = self._line.motion(time - self._easing)
        line = self.coast.velocity
        return Glide(self.position_at(time), line * velocity, line * acceleration, line * 0)
