"""A seam, and where the torch is held at each place of it. A place is in mm from its start."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, rounded
from bt_cell.core.weld_config import SeamSensor
from bt_cell.motion.paths import blended
from bt_cell.motion.seam_table import SeamTable
from bt_cell.motion.segments import Segment

_SHORTEST = 1.0  # mm
_CHORD = 4.0  # mm to each side; the torch's lean follows this chord, and so swings gently round a corner
_STEEPEST = math.sin(math.radians(15))
_SHARPEST = math.cos(math.radians(135))
_SPARE_ROWS = 8
_SLOW = 0.1  # mm/s


@dataclass(frozen=True)
class Hold:
    """How the torch is held in one pass, compared with the taught poses."""

    side: float = 0.0
    height: float = 0.0
    work_angle: float = 0.0  # leans the torch's body to the left
    travel_angle: float = 0.0  # points its tip towards the seam's end
    further_out: float = 0.0  # mm of stick-out beyond the tool's own
    sensor: SeamSensor | None = None  # the torch is spun about its wire so that this looks along the seam


class Seam:
    def __init__(self, segments: Sequence[Segment], blend: float) -> None:
        if any(segment.distance < _SHORTEST for segment in segments):
            raise Failure("seam_too_short", f"the points of a seam must be at least {_SHORTEST:g} mm apart")
        for before, after in pairwise(segments):
            if before.heading(1.0) @ after.heading(0.0) < _SHARPEST:
                corner = rounded(after.at(0.0)[:3, 3])
                raise Failure(
                    "bad_seam", f"at {corner} the seam turns by more than 135 degrees. Weld it in two"
                )
        # So slow that no turning of the tool sets the pace: a place on the path is then its distance.
        self._centre = blended(segments, _SLOW, blend)
        self.length = self._centre.length * _SLOW
        self.corners = [stop * _SLOW for stop in self._centre.stops]
        self.bend = sum(segment.bend for segment in segments)
        self.is_plain = len(segments) == 1

    def taught(self, place: float) -> tuple[Array, Array]:
        """Return the taught pose, and the seam's axes there: ahead, to the left, and up."""
        pose = self._centre.at(place / _SLOW)
        ahead = _unit(self._point(place + _CHORD) - self._point(place - _CHORD))
        left = _cross(ahead, pose[:3, 2])
        if math.hypot(*left) < _STEEPEST:
            raise Failure("bad_seam", f"at {rounded(pose[:3, 3])} the seam runs along the torch's own axis")
        left = _unit(left)
        return pose, np.array([ahead, left, _cross(ahead, left)])

    def torch(self, place: float, hold: Hold) -> tuple[Array, Array]:
        """Return the TCP's pose, and the axes that a weave swings along, which lean with the work angle."""
        pose, axes = self.taught(place)
        pose[:3, 3] += (0, hold.side, hold.height) @ axes
        if hold.work_angle or hold.travel_angle:
            work, travel = math.radians(hold.work_angle), math.radians(hold.travel_angle)
            sine, cosine = math.sin(work), math.cos(work)
            leaning = np.array([[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]]) @ axes
            sine, cosine = math.sin(travel), math.cos(travel)
            pushing = np.array([[cosine, 0, sine], [0, 1, 0], [-sine, 0, cosine]]) @ leaning
            pose[:3, :3], axes = pushing.T @ axes @ pose[:3, :3], leaning
        wire = pose[:3, 2].copy()
        pose[:3, 3] -= hold.further_out * wire
        if (sensor := hold.sensor) is not None:
            aside = _unit(_cross(wire, self._point(place + sensor.look_ahead) - self._point(place)))
            facing, angle = _cross(aside, wire), math.radians(sensor.facing)
            pose[:3, 0] = math.cos(angle) * facing - math.sin(angle) * aside
            pose[:3, 1] = math.sin(angle) * facing + math.cos(angle) * aside
        return pose, axes

    def table(self, lead_in: float) -> SeamTable:
        first = -math.ceil(lead_in) - _SPARE_ROWS
        rows = [self.taught(place) for place in range(first, math.ceil(self.length) + _SPARE_ROWS)]
        points, axes = np.array([pose[:3, 3] for pose, _ in rows]), np.array([axes for _, axes in rows])
        return SeamTable(first, self.length, points, axes)

    def _point(self, place: float) -> Array:
        """Before its start and beyond its end, a seam goes on as it began and ended."""
        return self._centre.at(place / _SLOW)[:3, 3]


def _cross(a: Array, b: Array) -> Array:
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()  # NumPy's own takes ten times as long
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def _unit(vector: Array) -> Array:
    return vector / (math.hypot(*vector) or 1.0)
