"""Follows a seam that a sensor sees ahead of the torch."""

from collections import defaultdict
from statistics import median

import numpy as np
import ruckig

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array

_BIN = 1.0  # mm along the seam
_WINDOW = 2  # bins to each side that a place's median is taken over
_READINGS_A_BIN = 16
_BLIND_DISTANCE = 10  # bins without a reading after which the seam counts as lost
_CORRECTION_LIMITS = (5.0, 50.0, 500.0)  # mm/s, mm/s², mm/s³


class SeamTracker:
    """Keeps readings by their place on the seam, so that each is used when the torch gets there."""

    def __init__(self, start: Array, direction: Array, max_correction: float, period: float) -> None:
        self._start = start
        self._direction = direction
        self._max_correction = max_correction
        self._bins: dict[int, list[list[float]]] = defaultdict(list)
        self._aimed_at: int | None = None
        self._smoother = ruckig.Ruckig(3, period)
        self._input, self._output = ruckig.InputParameter(3), ruckig.OutputParameter(3)
        velocity, acceleration, jerk = ([limit] * 3 for limit in _CORRECTION_LIMITS)
        self._input.max_velocity, self._input.max_acceleration = velocity, acceleration
        self._input.max_jerk = jerk
        self._input.synchronization = ruckig.Synchronization.No

    def see(self, point: Array) -> None:
        """Take a point of the seam, in the cell frame."""
        along = float((point - self._start) @ self._direction)
        offset = point - self._start - along * self._direction
        readings = self._bins[round(along / _BIN)]
        # What lies farther off than the torch may be steered is another seam, or a reflection.
        if len(readings) < _READINGS_A_BIN and np.linalg.norm(offset) <= self._max_correction:
            readings.append(offset.tolist())

    def offset_at(self, along: float) -> Array:
        """Return how far the seam lies beside its taught line."""
        middle = round(along / _BIN)
        for window in (_WINDOW, _BLIND_DISTANCE):
            near = [r for i in range(middle - window, middle + window + 1) for r in self._bins.get(i, ())]
            if near:
                return np.array([median(axis) for axis in zip(*near, strict=True)])
        where = f"within {self._max_correction:g} mm of the taught line, {along:.0f} mm from its start"
        raise Failure("seam_lost", f"the sensor saw no seam {where}")

    def aim(self, along: float) -> None:
        """Steer towards the seam at the torch's place."""
        if self._aimed_at != round(along / _BIN):
            self._aimed_at = round(along / _BIN)
            self._input.target_position = self.offset_at(along).tolist()

    def brake(self) -> None:
        self._input.control_interface = ruckig.ControlInterface.Velocity

    def step(self) -> tuple[Array, bool]:
        """Return the correction one cycle later, and whether it has come to rest."""
        result = self._smoother.update(self._input, self._output)
        self._output.pass_to_input(self._input)
        return np.array(self._output.new_position), result == ruckig.Result.Finished
