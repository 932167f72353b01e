"""An arm's velocity, acceleration and jerk limits, a value for each joint."""

from dataclasses import dataclass

import numpy as np

from bt_cell.core.config import Limits
from bt_cell.core.pose import Array
from bt_cell.core.urdf import Chain

# For a simulated arm whose cell states no limits. They keep the three in proportion on every joint.
_VELOCITY_WITHOUT_URDF_LIMIT = 120.0
_TIME_TO_FULL_VELOCITY = 0.4
_TIME_TO_FULL_ACCELERATION = 0.1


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

    def slowed_to(self, velocity: float) -> "JointLimits":
        share = np.minimum(velocity / self.velocity, 1.0)
        return JointLimits(self.velocity * share, self.acceleration * share, self.jerk * share)
