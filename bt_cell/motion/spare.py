"""What an arm with more than six joints does with the rest: it stays off its limits."""

import numpy as np

from bt_cell.core.pose import Array
from bt_cell.motion.kinematics import Kinematics

_PUSH = 0.4  # deg for each mm of travel
_FADES_OVER = 15.0  # deg from a limit


def push_off_limits(kinematics: Kinematics, joints: Array) -> Array:
    """Return how each joint would like to move, for each mm that the TCP travels.

    It is a smooth function of the joints, so that the motion which follows it has no steps either.
    """
    room = np.clip([joints - kinematics.lower, kinematics.upper - joints], 0, 1000)
    up, down = _PUSH * np.exp(-room / _FADES_OVER) * (1 + 3 / (room + 0.3))
    return np.asarray(up - down)
