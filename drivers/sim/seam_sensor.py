"""A simulated laser line on the torch. It sees where a true seam crosses its plane, within its view."""

import math
import random
from collections import deque
from collections.abc import Iterator

import numpy as np

from bt_cell.core.clock import EPSILON
from bt_cell.core.devices import SeamReading, SeamSensorDriver, Setup
from bt_cell.core.pose import Array, invert
from bt_cell.core.sim_config import SimSeam
from bt_cell.core.weld_config import SeamSensor
from bt_cell.motion.sight import crossings, sensor_frame

from .devices import Simulated

_PERIOD = 0.01
_OUTLIER = 5.0  # mm
_TACK_HEIGHT = 2.0  # mm


class SimSeamSensor(Simulated, SeamSensorDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._sensor = setup.cell.seam_sensor or SeamSensor()
        self._view = sensor_frame(self._sensor)
        sim = setup.cell.sim
        seams = [*sim.seams, *(seam for part in sim.parts for seam in part.seams)]
        self._points = {id(seam): np.array(seam.points) for seam in seams}
        self._places = {
            key: np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
            for key, points in self._points.items()
        }
        self._chance = random.Random(self.world.seed)
        self._on_their_way: deque[tuple[float, float, float]] = deque()
        self._due = 0.0

    def read(self, now: float) -> tuple[SeamReading, ...]:
        if now >= self._due - EPSILON:
            self._due = now + _PERIOD
            if (seen := self._look()) is not None:
                self._on_their_way.append((now, *seen))
        if (
            self._on_their_way
            and now - self._on_their_way[0][0] >= self.setup.cell.sim.seam_latency - EPSILON
        ):
            taken_at, side, height = self._on_their_way.popleft()
            return (SeamReading(side, height, age=now - taken_at),)
        return ()

    def _look(self) -> tuple[float, float] | None:
        sim, chance = self.setup.cell.sim, self._chance
        in_view = [
            seen
            for arm in self.world.torch_arms()[:1]
            for seen in self._in_view(invert(arm.tcp() @ self._view))
        ]
        if not in_view or chance.random() < sim.seam_dropouts:
            return None
        side, height = (
            value + chance.gauss(0, sim.seam_noise) for value in min(in_view, key=lambda seen: abs(seen[0]))
        )
        if chance.random() < sim.seam_outliers:
            angle = chance.uniform(0, math.tau)
            side, height = side + _OUTLIER * math.cos(angle), height + _OUTLIER * math.sin(angle)
        return side, height

    def _in_view(self, to_view: Array) -> Iterator[tuple[float, float]]:
        for frame, seam in self._seams():
            relative, points = to_view @ frame, self._points[id(seam)]
            for index, side, height in crossings(self._sensor, points @ relative[:3, :3].T + relative[:3, 3]):
                place = float(np.interp(index, np.arange(len(points)), self._places[id(seam)]))
                if not any(start <= place <= end for start, end in seam.gaps):
                    yield (
                        side,
                        height + _TACK_HEIGHT * any(start <= place <= end for start, end in seam.tacks),
                    )

    def _seams(self) -> Iterator[tuple[Array, SimSeam]]:
        yield from ((np.eye(4), seam) for seam in self.setup.cell.sim.seams)
        for part in self.world.parts:
            yield from ((self.world.transform_of(part), seam) for seam in part.config.seams)
