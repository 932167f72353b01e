"""Steers the torch onto the seam that the sensor has seen."""

import math
from collections import deque

import numpy as np

from bt_cell.core.devices import SeamReading
from bt_cell.core.weld_config import SeamSensor
from bt_cell.motion.correction import Correction
from bt_cell.motion.curve import Joints
from bt_cell.motion.seam_table import SeamTable
from bt_cell.motion.sight import sensor_frame
from bt_cell.motion.tracking import Offset, SeamEstimate
from bt_cell.service.arm import Arm

_HISTORY = 1.5  # s, which is more than any latency that a sensor may have
_AT_LEAST_EVERY = 0.02  # s; a controller reports its joints only now and then
_READINGS_A_CYCLE = 4
_MOST_WAITING = 200
_LEAD = 0.08  # s that the correction takes for a small step
STEER_EVERY = 0.04  # s
_EASING = 0.25  # of the way to the newest offset, each time
_EASING_LAG = STEER_EVERY * (1 - _EASING) / _EASING
_WEAVES_RATE = 0.018  # a weave's frequency changes with the rate, and may do so only this much


class Steering:
    def __init__(self, arm: Arm, sensor: SeamSensor, table: SeamTable, estimate: SeamEstimate) -> None:
        self.estimate = estimate
        self.offset: Offset = (0.0, 0.0)
        self.correction = Correction(sensor.max_rate)
        self._arm, self._sensor, self._table = arm, sensor, table
        self._view = arm.drive.tcp @ sensor_frame(sensor)
        self._history: deque[tuple[float, Joints]] = deque()
        self._waiting: deque[tuple[float, SeamReading]] = deque(maxlen=_MOST_WAITING)

    def forget_view(self) -> None:
        self._history.clear()
        self._waiting.clear()

    def look(self, now: float, readings: tuple[SeamReading, ...], torch_at: float) -> None:
        """Tie each reading to where the arm was when it was taken, once the arm has reported that."""
        history, joints = self._history, self._arm.reading.joints
        if not history or joints != history[-1][1] or now - history[-1][0] >= _AT_LEAST_EVERY:
            history.append((now, joints))
        while now - history[0][0] > _HISTORY:
            history.popleft()
        self._waiting.extend((now - reading.age, reading) for reading in readings)
        for _ in range(_READINGS_A_CYCLE):
            if not self._waiting or self._waiting[0][0] > history[-1][0]:
                return
            taken_at, (side, height, _) = self._waiting.popleft()
            if taken_at >= history[0][0] and math.isfinite(side + height):
                view = self._arm.model.kinematics.flange(self._joints_at(taken_at)) @ self._view
                point, ahead = (view @ (0, side, height, 1))[:3], self._sensor.look_ahead
                self.estimate.see(*self._table.locate(point, torch_at + ahead, ahead))

    def aim(self, place: float, live: bool, speed: float = 0.0) -> None:
        """`speed` is signed. On the move the offset is eased in, and so is taken from a little way ahead."""
        ahead = min(max(place + speed * (_LEAD + _EASING_LAG), 0.0), self._table.length)
        left, up = self.estimate.follow(ahead) if live else self.estimate.replay(ahead)
        share, (was_left, was_up) = _EASING if speed else 1.0, self.offset
        self.offset = was_left + (left - was_left) * share, was_up + (up - was_up) * share
        self.correction.aim(self._table.shift(place + speed * _LEAD, *self.offset))

    def rate(self, place: float, haste: float, weaves: bool) -> float:
        """Return the rate along the planned way at which the corrected one has the weld's speed."""
        slack = min(_WEAVES_RATE, haste - 1) if weaves else haste - 1
        return min(max(1 / self._table.stretch(place, *self.offset), 1 - slack), 1 + slack) / haste

    def _joints_at(self, time: float) -> Joints:
        later = self._history[-1]
        for earlier in reversed(self._history):
            if earlier[0] <= time:
                break
            later = earlier
        share = (time - earlier[0]) / (later[0] - earlier[0]) if later[0] > earlier[0] else 0.0
        return tuple((earlier[1] + share * np.subtract(later[1], earlier[1])).tolist())
