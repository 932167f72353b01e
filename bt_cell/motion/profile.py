"""Time profiles from Ruckig: to a place at rest, or to a steady velocity."""

from collections.abc import Sequence
from typing import NamedTuple

import ruckig

from bt_cell.core.errors import Failure
from bt_cell.motion.limits import Bounds

LONGEST = 7000.0  # s; beyond this Ruckig raises ValueError for some moves and not for others


class Motion(NamedTuple):
    position: Sequence[float]
    velocity: Sequence[float]
    acceleration: Sequence[float]

    @classmethod
    def at_rest(cls, position: Sequence[float]) -> "Motion":
        return cls(position, [0.0] * len(position), [0.0] * len(position))


class Profile:
    """The fastest way from a motion: to rest at `target`, or else to `velocity`, which by default is none."""

    def __init__(
        self,
        start: Motion,
        bounds: Bounds,
        target: Sequence[float] | None = None,
        velocity: Sequence[float] | None = None,
    ) -> None:
        axes = len(start.position)
        problem = ruckig.InputParameter(axes)
        problem.current_position, problem.current_velocity, problem.current_acceleration = map(list, start)
        problem.max_velocity, problem.max_acceleration, problem.max_jerk = bounds
        if target is not None:
            problem.target_position = list(target)
        else:
            problem.control_interface = ruckig.ControlInterface.Velocity
            problem.synchronization = ruckig.Synchronization.No  # each axis gets there as soon as it can
            if velocity is not None:
                problem.target_velocity = list(velocity)
        self._trajectory = ruckig.Trajectory(axes)
        try:
            solved = ruckig.Ruckig(axes).calculate(problem, self._trajectory) == ruckig.Result.Working
        except (ValueError, ruckig.RuckigError):
            solved = False
        if not solved or self._trajectory.duration > LONGEST:
            raise Failure("no_profile", "the move cannot be timed: at this speed it would take hours")
        self.duration: float = self._trajectory.duration
        self.end: Sequence[float] = self._trajectory.at_time(self.duration)[0] if target is None else target
        self._last_velocity = velocity or [0.0] * axes

    def position(self, time: float) -> Sequence[float]:
        if time < self.duration:
            return self._trajectory.at_time(time)[0]  # type: ignore[no-any-return]
        return [x + v * (time - self.duration) for x, v in zip(self.end, self._last_velocity, strict=True)]

    def motion(self, time: float) -> Motion:
        if time < self.duration:
            return Motion(*self._trajectory.at_time(time))
        return Motion(self.position(time), self._last_velocity, [0.0] * len(self.end))
