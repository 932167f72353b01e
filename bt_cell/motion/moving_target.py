"""Where a target that moves is, between two sightings of it."""

import math
from collections import deque

import numpy as np

from bt_cell.core.pose import Array
from bt_cell.motion.kinematics import pose_error

_FRESH_FOR = 0.1  # s, and at least three times the usual time between two sightings


class MovingTarget:
    """A pose that goes on at the velocity which was given with it, or else at the one it has shown."""

    def __init__(self, transform: Array, velocity: Array | None, time: float) -> None:
        self._transform, self._seen_at = transform, time
        self._steps: deque[Array] = deque([np.zeros(7)] * 3, maxlen=3)
        self._take(velocity)

    def see(self, transform: Array, velocity: Array | None, time: float) -> None:
        if time > self._seen_at:
            gap = time - self._seen_at
            self._steps.append(np.r_[pose_error(self._transform, transform) / gap, gap])
        if time >= self._seen_at:  # a message that was sent again may come after a newer one
            self._transform, self._seen_at = transform, time
            self._take(velocity)

    def seen_from(self, tcp: Array, time: float) -> tuple[Array, Array]:
        """Return the shift and turn that lead to the target, and its velocity."""
        velocity = self._velocity if time < self._fresh_until else np.zeros(6)
        return pose_error(tcp, self._transform) + velocity * (time - self._seen_at), velocity

    def _take(self, given: Array | None) -> None:
        if given is not None:
            self._velocity, self._fresh_until = np.r_[given, 0, 0, 0], math.inf
        else:  # a median, so that one jump to another place is not taken for a velocity
            usual = np.sort(self._steps, axis=0)[1]
            self._velocity, self._fresh_until = usual[:6], self._seen_at + max(3 * usual[6], _FRESH_FOR)
