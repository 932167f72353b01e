"""A taught seam as a table, which is all that the cycle needs of it."""

from dataclasses import dataclass

import numpy as np

from bt_cell.core.pose import Array


@dataclass(frozen=True, eq=False)
class SeamTable:
    """A row for each millimetre from `first`, which lies before the seam's start, to beyond its end."""

    first: int
    length: float
    points: Array
    axes: Array  # for each row: ahead, to the left, and up

    def locate(self, point: Array, near: float, within: float) -> tuple[float, float, float]:
        """Return a point's place along the seam, and how far it is to the left and above it."""
        low, high = self._row(near - within), self._row(near + within)
        apart = point - self.points[low : high + 1]
        row = int((apart * apart).sum(axis=1).argmin())
        ahead, left, up = (self.axes[low + row] @ apart[row]).tolist()
        return self.first + low + row + ahead, left, up

    def shift(self, place: float, left: float, up: float) -> Array:
        """Return an offset from the seam as a vector in the cell."""
        row = min(self._row(place - 0.5), len(self.points) - 2)
        share = place - self.first - row
        return np.asarray((0, left, up) @ (self.axes[row] * (1 - share) + self.axes[row + 1] * share))

    def stretch(self, place: float, left: float, up: float) -> float:
        """Return the length of a millimetre of seam at an offset from it, which differs in a bend."""
        rows = self._row(place - 2), self._row(place + 2)
        taught = self.points[rows[1]] - self.points[rows[0]]
        beside = taught + (0, left, up) @ (self.axes[rows[1]] - self.axes[rows[0]])
        return float(np.linalg.norm(beside) / np.linalg.norm(taught))

    def _row(self, place: float) -> int:
        return min(max(round(place) - self.first, 0), len(self.points) - 1)
