"""Whether a point is inside a shape, for the simulated probe."""

import math
from functools import cache

import numpy as np

from bt_cell.core.meshes import read_hulls
from bt_cell.core.pose import Array, invert
from bt_cell.core.shapes import Shape


def is_inside(shape: Shape, point: Array) -> bool:
    point = (invert(shape.at.matrix()) @ [*point, 1])[:3]
    if shape.box is not None:
        return bool((np.abs(point) * 2 <= shape.box).all())
    if shape.mesh is not None:
        return any((planes @ [*point / shape.scale, 1] <= 0).all() for planes in _planes(shape.mesh))
    if shape.sphere is not None:
        return math.dist(point, shape.sphere) <= (shape.radius or 0)
    start, end = np.array(shape.capsule or shape.cylinder)
    share = float((point - start) @ (end - start) / ((end - start) @ (end - start)))
    nearest = start + min(max(share, 0.0), 1.0) * (end - start)
    return math.dist(point, nearest) <= (shape.radius or 0) and (shape.cylinder is None or 0 <= share <= 1)


@cache
def _planes(mesh: str) -> list[Array]:
    from scipy.spatial import ConvexHull

    return [ConvexHull(corners).equations for corners in read_hulls(mesh)]
