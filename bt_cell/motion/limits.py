"""An arm's velocity, acceleration and jerk limits, a value for each joint."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bt_cell.core.config import Limits
from bt_cell.core.pose import Array
from bt_cell.core.urdf import Chain
from bt_cell.motion.curve import Slopes

# For a simulated arm whose cell states no limits. They keep the three in proportion on every joint.
_VELOCITY_WITHOUT_URDF_LIMIT = 120.0
_TIME_TO_FULL_VELOCITY = 0.4
_TIME_TO_FULL_ACCELERATION = 0.1
# The share of the acceleration and jerk limits that a curve's bends may use. The rest is kept for stopping.
_BEND_SHARE = 0.6


class Bounds(NamedTuple):
    velocity: list[float]
    acceleration: list[float]
    jerk: list[float]


@dataclass(frozen=True, eq=False)
class JointLimits:
    velocity: Array
    acceleration: Array
    jerk: Array

    @classmethod
    def of(cls, chain: Chain, stated: Limits) -> "JointLimits":
        def each(values: tuple[float, ...] | None, default: Array) -> Array:
            return default if values is None else np.resize(np.array(values), len(default))

        urdf = np.array([joint.velocity for joint in chain.joints])
        default = np.where(np.isfinite(urdf), urdf, _VELOCITY_WITHOUT_URDF_LIMIT)
        velocity = np.minimum(each(stated.velocity, default), urdf)
        acceleration = each(stated.acceleration, velocity / _TIME_TO_FULL_VELOCITY)
        return cls(velocity, acceleration, each(stated.jerk, acceleration / _TIME_TO_FULL_ACCELERATION))

    def capped(self, caps: Limits) -> "JointLimits":
        pairs = zip(vars(self).values(), (caps.velocity, caps.acceleration, caps.jerk), strict=True)
        return JointLimits(
            *(own if cap is None else np.minimum(own, np.resize(cap, len(own))) for own, cap in pairs)
        )

    def scaled(self, share: float) -> "JointLimits":
        return self if share == 1 else JointLimits(*(limit * share for limit in vars(self).values()))

    def bounds(self) -> Bounds:
        return Bounds(self.velocity.tolist(), self.acceleration.tolist(), self.jerk.tolist())

    def top_rates(self, slopes: Slopes) -> Array:
        """Return the highest steady rate along a curve that each joint allows in each piece."""
        first, second, third = (slope + 1e-12 for slope in slopes)
        by_acceleration = np.sqrt(_BEND_SHARE * self.acceleration / second)
        by_jerk = np.cbrt(_BEND_SHARE * self.jerk / third)
        return np.asarray(np.minimum(self.velocity / first, np.minimum(by_acceleration, by_jerk)))


@dataclass(frozen=True)
class Manner:
    """The shares of the limits that one move uses, and its own caps."""

    speed: float = 1.0
    acceleration: float = 1.0
    joint_speed: float = math.inf  # of a joint move
    turn_speed: float = math.inf  # of the tool on a path
