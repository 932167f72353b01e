"""From joints to the controller's axes: axes = coupling (signs x joints) + offsets."""

from collections.abc import Sequence

import numpy as np

from bt_cell.core.pose import Array

from .options import ArmOptions
from .protocol import AXES

Steps = tuple[int, ...]


class AxisMap:
    def __init__(self, options: ArmOptions, joints: int) -> None:
        if joints > len(AXES):
            raise ValueError(f"grblHAL has at most {len(AXES)} axes, but the arm has {joints} joints.")
        rows = options.coupling or ()
        lists = {"signs": options.signs, "offsets": options.offsets, "coupling": options.coupling}
        for key, values in [*lists.items(), *(("coupling", row) for row in rows)]:
            if values is not None and len(values) != joints:
                raise ValueError(f"'{key}' needs {joints} values, one for each joint, not {len(values)}.")
        self.matrix = np.array(rows or np.eye(joints)) * np.array(options.signs or [1] * joints)
        if np.linalg.cond(self.matrix) > 1e6:
            raise ValueError("'coupling' cannot be inverted, so the joints would not follow from the axes.")
        self.offsets = np.array(options.offsets or [0.0] * joints)
        self._inverse = np.linalg.inv(self.matrix)

    def axes(self, joints: Sequence[float]) -> Array:
        axes: Array = self.matrix @ np.asarray(joints) + self.offsets
        return axes

    def joints(self, axes: Sequence[float] | Array) -> tuple[float, ...]:
        return tuple((self._inverse @ (np.asarray(axes) - self.offsets)).tolist())

    def needed(self, joint_limits: Array) -> Array:
        """Return the velocity or acceleration that each axis needs for the joints to have theirs at once."""
        needed: Array = np.abs(self.matrix) @ joint_limits
        return needed


class Scale:
    """Whole steps. The host rounds, so that it knows which blocks are empty and where the motors will end."""

    def __init__(self, steps_per_degree: Sequence[float]) -> None:
        self.per_degree = list(steps_per_degree)
        self._decimals = max(3, len(str(int(max(self.per_degree)))) + 1)
        # MPos has three decimals, which hide single steps from 1000 steps a degree.
        self.blur = int(max(self.per_degree) * 0.0005 + 0.5)

    def steps(self, axes: Sequence[float] | Array) -> Steps:
        return tuple([round(float(axis) * each) for axis, each in zip(axes, self.per_degree, strict=True)])

    def degrees(self, steps: Steps) -> list[float]:
        return [count / each for count, each in zip(steps, self.per_degree, strict=True)]

    def words(self, start: Steps, end: Steps) -> str:
        """Return the axis words of a move, without those that stay."""
        moves = zip(AXES, start, end, self.degrees(end), strict=False)
        return "".join(f"{axis}{degrees:.{self._decimals}f}" for axis, a, b, degrees in moves if a != b)
