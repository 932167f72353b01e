"""Paths of the TCP through the cell."""

import math

import numpy as np

from bt_cell.core.pose import Array
from bt_cell.motion.kinematics import pose_error


class Line:
    """A straight line, along which the tool turns evenly about one axis, the short way round."""

    def __init__(self, start: Array, end: Array) -> None:
        self.start = start
        error = pose_error(start, end)
        self.shift = error[:3]
        self.distance = float(np.linalg.norm(self.shift))
        self._angle = float(np.linalg.norm(error[3:]))
        self.turn = math.degrees(self._angle)
        # The path's own measure is mm, or degrees where it turns more than it travels.
        self.length = max(self.distance, self.turn)
        x, y, z = error[3:] / (self._angle or 1.0)
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        self._sine_part = cross @ start[:3, :3]
        self._versine_part = cross @ self._sine_part

    def at(self, along: float) -> Array:
        """Return the TCP's transform at a point from 0 to `length`."""
        share = along / self.length if self.length else 0.0
        angle = share * self._angle
        result = self.start.copy()
        result[:3, :3] += math.sin(angle) * self._sine_part + (1 - math.cos(angle)) * self._versine_part
        result[:3, 3] += share * self.shift
        return result
