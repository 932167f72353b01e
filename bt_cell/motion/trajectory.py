"""Joints over time. Every trajectory starts at time 0, ends at rest, and knows how to stop early."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Array
from bt_cell.motion.limits import JointLimits
from bt_cell.motion.profile import Bounds, Motion, Profile

Joints = tuple[float, ...]
_BISECTIONS = 16


class Trajectory(ABC):
    def __init__(self, profile: Profile) -> None:
        self.slowed: str | None = None  # why it is slower than was asked, and the speed that it has
        self._profile = self._whole = profile
        self._started = 0.0  # when the present profile took over
        self._braking = False

    @property
    def duration(self) -> float:
        return self._started + self._profile.duration

    @property
    def end(self) -> Array:
        return np.array(self.joints(self.duration))

    @abstractmethod
    def joints(self, time: float) -> Joints: ...

    def brake(self, time: float) -> None:
        """Come to rest as soon as the limits allow, from the state at `time`."""
        if self._braking or time >= self.duration:
            return
        self._braking = True
        try:
            stop = self._stop_from(time)
        except Failure:  # Ruckig can refuse a state that lies on the last, full-jerk stretch of a stop
            return
        if time + stop.duration < self.duration:
            self._profile, self._started = stop, time

    def resume(self) -> None:
        """After a stop, become the rest of the move, from time 0 again."""
        self._profile = Profile(Motion.at_rest(self._profile.end), self._whole.end, self._whole.bounds)
        self._started, self._braking = 0.0, False

    def _position(self, time: float) -> Sequence[float]:
        return self._profile.end if time >= self.duration else self._profile.position(time - self._started)

    def _stop_from(self, time: float) -> Profile:
        return Profile(self._profile.motion(time), None, self._profile.bounds)


class PathTrajectory(Trajectory):
    """Follows a curve in joint space. Only the distance along it is timed, so a stop cannot leave it."""

    def __init__(self, curve: Callable[[float], Joints], length: float, bounds: Bounds) -> None:
        super().__init__(Profile(Motion.at_rest([0.0]), [length], bounds))
        self._curve = curve

    def distance(self, time: float) -> float:
        return self._position(time)[0]

    def joints(self, time: float) -> Joints:
        return self._curve(self.distance(time))


class FreeTrajectory(Trajectory):
    """Each joint has a profile of its own."""

    def joints(self, time: float) -> Joints:
        return tuple(self._position(time))

    def _stop_from(self, time: float) -> Profile:
        # The path is no line, so aim at its first point that every joint can stop by.
        needed = np.array(super()._stop_from(time).end)
        direction = np.sign(np.subtract(self._profile.end, self._profile.position(0)))
        early, late = time, self.duration
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if ((self._profile.position(middle) - needed) * direction >= -1e-9).all():
                late = middle
            else:
                early = middle
        return Profile(self._profile.motion(time), self._profile.position(late), self._profile.bounds)


def joint_move(start: Array, target: Array, limits: JointLimits, slack: float) -> Trajectory:
    """Return the time-optimal move: a straight line in joint space, unless that costs more than `slack`."""
    fastest = FreeTrajectory(Profile(Motion.at_rest(start.tolist()), target.tolist(), _bounds(limits)))
    length = float(np.abs(target - start).max())
    if length < 1e-9:
        return fastest
    direction = (target - start) / length
    share = np.maximum(np.abs(direction), 1e-12)
    bounds = Bounds(*([float((limit / share).min())] for limit in vars(limits).values()))
    steps, last = list(zip(start.tolist(), direction.tolist(), strict=True)), tuple(target.tolist())

    def line(distance: float) -> Joints:
        return last if distance >= length else tuple([first + step * distance for first, step in steps])

    straight = PathTrajectory(line, length, bounds)
    return straight if straight.duration <= fastest.duration + slack else fastest


def joint_stop(motion: Motion, limits: JointLimits) -> Trajectory:
    """Brake each joint by itself, for when the path that was being followed cannot be trusted."""
    stop = FreeTrajectory(Profile(motion, None, _bounds(limits)))
    stop._braking = True
    return stop


def _bounds(limits: JointLimits) -> Bounds:
    return Bounds(limits.velocity.tolist(), limits.acceleration.tolist(), limits.jerk.tolist())
