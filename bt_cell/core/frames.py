"""User frames from three points."""

import math
from collections.abc import Sequence

import numpy as np

from bt_cell.core.pose import Pose

# Points that are closer than this would turn a teaching error of 0.2 mm into more than a degree.
_LEAST_SPREAD = 10.0  # mm


def frame_through(origin: Sequence[float], on_x: Sequence[float], in_xy: Sequence[float]) -> Pose:
    """Return the frame at `origin` whose x axis passes `on_x`, with `in_xy` on the side of positive y."""
    along, aside = np.subtract(on_x[:3], origin[:3]), np.subtract(in_xy[:3], origin[:3])
    if (length := math.hypot(*along)) < _LEAST_SPREAD:
        raise ValueError(f"'x' is {length:.3g} mm from 'origin', but needs at least {_LEAST_SPREAD:g} mm.")
    x = along / length
    if (width := math.hypot(*(z := np.cross(x, aside)))) < _LEAST_SPREAD:
        raise ValueError(f"'y' is {width:.3g} mm from the x axis, but needs at least {_LEAST_SPREAD:g} mm.")
    transform = np.eye(4)
    transform[:3] = np.column_stack([x, np.cross(z / width, x), z / width, origin[:3]])
    return Pose.from_matrix(transform)
