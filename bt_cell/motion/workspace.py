"""The boxes that the TCP stays in."""

import math
from collections.abc import Sequence

from bt_cell.core.pose import invert
from bt_cell.core.shapes import Box

_ON_A_FACE = 0.01  # mm; more than a move may stray from its path


class Workspace:
    def __init__(self, boxes: Sequence[Box]) -> None:
        self._boxes: list[list[tuple[float, list[float]]]] = [
            [(size / 2, row) for size, row in zip(box.box, invert(box.at.matrix()).tolist(), strict=False)]
            for box in boxes
        ]

    def __bool__(self) -> bool:
        return bool(self._boxes)

    def outside_by(self, point: Sequence[float]) -> float:
        x, y, z = point[:3]
        least = math.inf if self._boxes else 0.0
        for box in self._boxes:
            beyond = max([abs(a * x + b * y + c * z + d) - half for half, (a, b, c, d) in box]) - _ON_A_FACE
            if beyond <= 0:
                return 0.0
            least = min(least, beyond)
        return least

    def is_left(self, start: Sequence[float], end: Sequence[float], by: float = 0.0) -> bool:
        """Judge a short step. A TCP that is outside already may move, but no farther out."""
        outside = self.outside_by(end)
        return outside > by and outside > self.outside_by(start) + 1e-6
