"""Paths of the TCP through the cell. A place on a path is the time to get there at full speed."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from bt_cell.core.pose import Array, rounded
from bt_cell.motion.blends import blend_lengths, even_blend
from bt_cell.motion.kinematics import error_sizes, pose_error
from bt_cell.motion.segments import Segment

TURN_SPEED = 90.0  # deg/s; the fastest that a path turns the tool
_KNOT_DISTANCE = 10.0  # mm
_KNOT_TURN = 2.0  # deg
_KNOT_BEND = 3.0  # deg by which the path changes its direction
_SHARPEST_EVEN = math.radians(150)  # no speed could be held round a sharper corner
_HARDLY_A_CORNER = 0.01  # mm, and also deg, by which a blend misses its corner
_Part = tuple[float, int, Callable[[float], Array]]  # a stretch that has no start yet
_TURN_LEVER = 3.0  # mm that a degree of turning counts as


@dataclass(frozen=True)
class Stretch:
    """A part of a path that is smooth throughout."""

    start: float
    length: float
    knots: int  # how many it needs at least
    at: Callable[[float], Array]  # the TCP's transform, from 0 to `length`


class Path:
    def __init__(self, parts: Sequence[_Part], speed: float, distance: float) -> None:
        self.speed = speed
        self.distance = self.extent = distance  # the second counts the tool's turning too
        self.least_share = 1.0  # of `speed`, where the tool's turning sets the pace
        *self._starts, self.length = accumulate((length for length, _, _ in parts), initial=0.0)
        self.stretches = [Stretch(start, *part) for start, part in zip(self._starts, parts, strict=True)]
        self.stops = [self.length]  # where it comes nearest to each of its points

    def at(self, along: float) -> Array:
        stretch = self.stretches[max(bisect_right(self._starts, along) - 1, 0)]
        return stretch.at(along - stretch.start)

    def place(self, along: float) -> str:
        return f"{rounded(self.at(along)[:3, 3].tolist())} ({along / self.length:.0%} of the way)"


def blended(segments: Sequence[Segment], speed: float, blend: float, turn_speed: float = TURN_SPEED) -> Path:
    """Join segments, each from the end of the one before, and round their corners off from `blend` away."""
    legs = [_Leg(segment, speed, turn_speed) for segment in segments]
    cuts = [0.0, *(min(blend / speed, a.length / 2, b.length / 2) for a, b in pairwise(legs)), 0.0]
    parts: list[_Part] = []
    corners = []
    for index, leg in enumerate(legs):
        before, after = cuts[index], cuts[index + 1]
        length = max(leg.length - before - after, 0.0)
        straight = length, leg.knots(length, 2 if before and after else 4), partial(leg.at, skipped=before)
        # Knots that crowd on a sliver would turn the solver's rounding into jerk.
        sliver = length < after / 2
        parts += [] if sliver else [straight]
        if after:
            corners.append(len(parts))
            corner = _rounded_corner(leg, legs[index + 1], after)
            parts.append(_joined(straight, corner) if sliver else corner)
    path = Path(parts, speed, sum(segment.distance for segment in segments))
    path.extent = sum(max(segment.distance, segment.turn * _TURN_LEVER) for segment in segments)
    path.least_share = min((leg.share for leg in legs if leg.segment.distance > 1), default=1.0)
    path.stops += [path.stretches[index].start + path.stretches[index].length / 2 for index in corners]
    return path


class _Leg:
    def __init__(self, segment: Segment, speed: float, turn_speed: float) -> None:
        self.segment = segment
        self.length = max(segment.distance / speed, segment.turn / turn_speed)
        self.share = segment.distance / speed / self.length

    def at(self, along: float, skipped: float = 0.0) -> Array:
        return self.segment.at((skipped + along) / self.length)

    def knots(self, length: float, least: int = 1) -> int:
        segment = self.segment
        whole = max(segment.distance / _KNOT_DISTANCE, segment.turn / _KNOT_TURN, segment.bend / _KNOT_BEND)
        return max(least, math.ceil(whole * length / self.length))


def _joined(first: _Part, second: _Part) -> _Part:
    (skipped, _, early), (length, knots, late) = first, second
    return skipped + length, knots, lambda along: early(along) if along < skipped else late(along - skipped)


def _rounded_corner(first: _Leg, second: _Leg, cut: float) -> _Part:
    """The first leg's motion fades out while the second's fades in, in position and orientation alike."""
    corner = second.at(0.0)

    def at(share: float) -> Array:
        left, done = blend_lengths(share)
        before, after = first.at(first.length - left * cut), second.at(done * cut)
        result = after.copy()
        result[:3, :3] = after[:3, :3] @ corner[:3, :3].T @ before[:3, :3]
        result[:3, 3] += before[:3, 3] - corner[:3, 3]
        return result

    # A corner that is hardly one, as between the close points of a file, needs hardly a knot.
    hardly = max(error_sizes(pose_error(corner, at(0.5)))) < _HARDLY_A_CORNER
    knots = max(1 if hardly else 8, math.ceil((first.knots(2 * cut) + second.knots(2 * cut)) / 2))
    if min(first.share, second.share) > 1 - 1e-9:
        angle = math.acos(np.clip(first.segment.heading(1.0) @ second.segment.heading(0.0), -1, 1))
        if 1e-4 < angle < _SHARPEST_EVEN:
            length, share_at = even_blend(angle)
            return length * cut, knots + int(math.degrees(angle) / 10), lambda x: at(share_at(x / cut))
    return 2 * cut, knots, lambda along: at(along / cut / 2)
