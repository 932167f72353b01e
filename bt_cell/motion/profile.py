"""Time profiles from Ruckig: to a target at rest, and to a stop."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import ruckig

from bt_cell.core.errors import Failure

_LONGEST = 7000.0  # s; beyond this Ruckig raises ValueError for some moves and not for others


class Motion(NamedTuple):
    position: Sequence[float]
    velocity: Sequence[float]
    acceleration: Sequence[float]

    @classmethod
    def at_rest(cls, position: Sequence[float]) -> "Motion":
        return cls(position, [0.0] * len(position), [0.0] * len(position))


@dataclass(frozen=True)
class Bounds:
    velocity: Iterable[float]
    acceleration: Iterable[float]
    jerk: Iterable[float]


class Profile:
    """The fastest way from a motion to rest: at `target`, or with none wherever that is."""

    def __init__(self, start: Motion, target: Sequence[float] | None, bounds: Bounds) -> None:
        axes = len(start.position)
        problem = ruckig.InputParameter(axes)
        problem.current_position = list(start.position)
        problem.current_velocity = list(start.velocity)
        problem.current_acceleration = list(start.acceleration)
        problem.max_velocity = list(bounds.velocity)
        problem.max_acceleration = list(bounds.acceleration)
        problem.max_jerk = list(bounds.jerk)
        if target is None:
            problem.control_interface = ruckig.ControlInterface.Velocity
            problem.synchronization = ruckig.Synchronization.No
        else:
            problem.target_position = list(target)
        self.bounds = bounds
        self._trajectory = ruckig.Trajectory(axes)
        try:
            solved = ruckig.Ruckig(axes).calculate(problem, self._trajectory) == ruckig.Result.Working
        except (ValueError, ruckig.RuckigError):
            solved = False
        if not solved or self._trajectory.duration > _LONGEST:
            raise Failure("no_profile", "the move cannot be timed: at this speed it would take hours")
        self.duration: float = self._trajectory.duration
        self.end: Sequence[float] = (
            target if target is not None else self._trajectory.at_time(self.duration)[0]
        )

    def position(self, time: float) -> Sequence[float]:
        return self.end if time >= self.duration else self._trajectory.at_time(time)[0]

    def motion(self, time: float) -> Motion:
        return Motion.at_rest(self.end) if time >= self.duration else Motion(*self._trajectory.at_time(time))
