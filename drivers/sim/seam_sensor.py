"""A simulated laser that scans a ring round the torch, and sees where `sim.seams` cross it."""

import math
import random
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bt_cell.core.clock import EPSILON
from bt_cell.core.config import SeamSensor
from bt_cell.core.devices import SeamPoints, SeamSensorDriver, Setup
from bt_cell.core.pose import Array, invert

from .devices import Simulated

_PERIOD = 0.01
_RANGE = 60.0  # mm above and below the TCP


class SimSeamSensor(Simulated, SeamSensorDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._radius = (setup.cell.seam_sensor or SeamSensor()).look_ahead
        self._seams = [np.array(seam.points) for seam in setup.cell.sim.seams]
        self._chance = random.Random(self.world.seed)
        self._due = 0.0

    def read(self, now: float) -> SeamPoints:
        if now < self._due - EPSILON:
            return ()
        self._due = now + _PERIOD
        noise, seen = self.setup.cell.sim.seam_noise, []
        for arm in self.world.torch_arms()[:1]:
            to_torch = invert(arm.tcp())
            for frame, seam in self._all_seams():
                relative = to_torch @ frame
                for crossing in self._crossings(seam @ relative[:3, :3].T + relative[:3, 3]):
                    x, y, z = (value + self._chance.gauss(0, noise) for value in crossing)
                    seen.append((x, y, z))
        return tuple(seen)

    def _all_seams(self) -> Iterator[tuple[Array, Array]]:
        yield from ((np.eye(4), seam) for seam in self._seams)
        for part in self.world.parts:
            yield from ((self.world.transform_of(part), np.array(seam.points)) for seam in part.config.seams)

    def _crossings(self, points: Array) -> Iterator[tuple[float, float, float]]:
        for (x, y, z), (x2, y2, z2) in pairwise(points.tolist()):
            dx, dy = x2 - x, y2 - y
            a, b, c = dx * dx + dy * dy, x * dx + y * dy, x * x + y * y - self._radius**2
            if a > 0 and (square := b * b - a * c) >= 0:
                for share in ((-b - math.sqrt(square)) / a, (-b + math.sqrt(square)) / a):
                    if 0 <= share <= 1 and abs(height := z + share * (z2 - z)) <= _RANGE:
                        yield x + share * dx, y + share * dy, height
