"""Lines and arcs of the TCP, with the tool's turning along them."""

import math
from typing import Protocol

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array, Pose, invert, rounded
from bt_cell.motion.blends import blend_lengths
from bt_cell.motion.kinematics import pose_error

_CLOSEST_POINTS = 0.1  # mm
_FLATTEST_ARC = 0.01  # mm from the via point to the line through the ends


class Segment(Protocol):
    distance: float  # mm
    turn: float  # deg that the tool would turn, if it turned all the way at its highest rate
    bend: float  # deg by which the direction of travel changes

    def at(self, share: float) -> Array:
        """Return the TCP's transform, at an even speed from share 0 to share 1."""

    def heading(self, share: float) -> Array:
        """Return the direction of travel."""


class _Turn:
    """From one orientation to another about one axis, the short way round."""

    def __init__(self, start: Array, end: Array) -> None:
        vector = pose_error(start, end)[3:]
        self._angle = math.hypot(*vector)
        self.degrees = math.degrees(self._angle)
        x, y, z = vector / (self._angle or 1.0)
        self._cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        self._twice = self._cross @ self._cross

    def apply(self, share: float, transform: Array) -> None:
        if angle := share * self._angle:
            change = math.sin(angle) * self._cross + (1 - math.cos(angle)) * self._twice
            transform[:3, :3] += change @ transform[:3, :3]


class Line:
    bend = 0.0

    def __init__(self, start: Array, end: Array) -> None:
        self.start = start
        self.shift = end[:3, 3] - start[:3, 3]
        self.distance = math.hypot(*self.shift)
        self._turn = _Turn(start, end)
        self.turn = self._turn.degrees

    def at(self, share: float) -> Array:
        result = self.start.copy()
        result[:3, 3] += share * self.shift
        self._turn.apply(share, result)
        return result

    def heading(self, share: float) -> Array:
        return self.shift / self.distance


class Arc:
    """The circle's arc through three points. The tool turns to the via point's orientation, and on."""

    def __init__(self, start: Array, via: Array, end: Array, turns_at_via: bool = True) -> None:
        self._start = start
        to_via, to_end = via[:3, 3] - start[:3, 3], end[:3, 3] - start[:3, 3]
        normal = np.cross(to_via, to_end)
        points = f"{rounded(start[:3, 3])}, {rounded(via[:3, 3])} and {rounded(end[:3, 3])}"
        sides = [math.hypot(*side) for side in (to_via, to_end, to_end - to_via)]
        if min(sides) < _CLOSEST_POINTS:
            advice = "A full circle is two arcs"
            raise Failure("bad_arc", f"an arc needs three different points, not {points}. {advice}")
        if math.hypot(*normal) / max(sides) < _FLATTEST_ARC:
            raise Failure("bad_arc", f"{points} lie on one line, so no arc passes through them")
        self._inward = np.cross(to_end * (to_via @ to_via) - to_via * (to_end @ to_end), normal)
        self._inward /= 2 * (normal @ normal)  # from the start to the centre
        self._forward = np.cross(self._inward, normal / math.hypot(*normal))
        via_angle, self._angle = (
            math.atan2(point @ self._forward, (self._inward - point) @ self._inward) % math.tau
            for point in (to_via, to_end)
        )
        self.distance = self._angle * math.hypot(*self._inward)
        self.bend = math.degrees(self._angle)
        self._via_share = via_angle / self._angle
        if not turns_at_via:
            via = Line(start, end).at(self._via_share)
        self._turns = _Turn(start, via), _Turn(via, end)
        self.turn = max(
            self._turns[0].degrees / self._via_share, self._turns[1].degrees / (1 - self._via_share)
        )

    def at(self, share: float) -> Array:
        result, angle = self._start.copy(), share * self._angle
        result[:3, 3] += math.sin(angle) * self._forward + 2 * math.sin(angle / 2) ** 2 * self._inward
        # The change from the first turn to the second is rounded off, or the joints' speeds would step.
        via = self._via_share
        cut = min(via, 1 - via) / 2
        left, done = max(via - share, 0.0), max(share - via, 0.0)
        if abs(share - via) < cut:
            left, done = (cut * length for length in blend_lengths((share - via + cut) / (2 * cut)))
        self._turns[0].apply(1 - left / via, result)
        self._turns[1].apply(done / (1 - via), result)
        return result

    def heading(self, share: float) -> Array:
        angle = share * self._angle
        direction = math.cos(angle) * self._forward + math.sin(angle) * self._inward
        return direction / math.hypot(*direction)


class Orbit:
    """A pose that is carried round an axis, as a torch is round a pipe. `centre`'s z is the axis."""

    def __init__(self, start: Array, centre: Array, degrees: float) -> None:
        self._centre, self._start, self._degrees = centre, invert(centre) @ start, degrees
        self.turn = self.bend = abs(degrees)
        self.distance = math.radians(self.bend) * math.hypot(*self._start[:2, 3])

    def at(self, share: float) -> Array:
        return self._centre @ Pose(rz=share * self._degrees).matrix() @ self._start

    def heading(self, share: float) -> Array:
        direction = np.cross(self._centre[:3, 2], (self.at(share) - self._centre)[:3, 3]) * self._degrees
        return direction / math.hypot(*direction)
