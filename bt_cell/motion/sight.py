"""What a seam sensor sees. Its laser spans a plane across the torch's way, `look_ahead` before the wire."""

import math

import numpy as np

from bt_cell.core.pose import Array, Pose
from bt_cell.core.weld_config import SeamSensor

_FLATTEST = math.sin(math.radians(30))  # a seam that crosses the plane more flatly gives no profile


def sensor_frame(sensor: SeamSensor) -> Array:
    """Return the middle of its view in the TCP's frame: x is ahead, y to the left, and z up the torch."""
    return (Pose(rz=sensor.facing) @ Pose(x=sensor.look_ahead, rx=180)).matrix()


def crossings(sensor: SeamSensor, points: Array, spare: float = 0.0) -> list[tuple[float, float, float]]:
    """Return where a polyline in the sensor's frame is in view: the index along it, side and height."""
    found = []
    for index in np.flatnonzero((points[:-1, 0] <= 0) != (points[1:, 0] <= 0)).tolist():
        step = points[index + 1] - points[index]
        _, side, height = (points[index] + (share := -points[index, 0] / step[0]) * step).tolist()
        in_view = abs(side) + spare <= sensor.width / 2 and abs(height) <= sensor.depth / 2
        if in_view and abs(step[0]) >= _FLATTEST * math.hypot(*step):
            found.append((index + float(share), side, height))
    return found
