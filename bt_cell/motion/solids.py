"""A cell's shapes as MuJoCo's geoms."""

from collections.abc import Iterator
from typing import Any

import mujoco
import numpy as np

from bt_cell.core.meshes import read_hulls
from bt_cell.core.pose import Array
from bt_cell.core.shapes import Shape
from bt_cell.motion.kinematics import placed

_THINNEST = 0.25  # mm, half of what a shape is shrunk to at most
_KINDS = mujoco.mjtGeom


def geoms_of(spec: Any, shape: Shape, frame: Array, shrink: float = 0.0) -> Iterator[dict[str, Any]]:
    """Give the arguments of each geom of a shape, which is made smaller by `shrink` on every side."""

    def shrunk(size: Any) -> Array:
        return np.asarray(np.maximum(np.subtract(size, shrink), np.minimum(size, _THINNEST)))

    frame = frame @ shape.at.matrix()
    if shape.box is not None:
        yield {"type": _KINDS.mjGEOM_BOX, "size": shrunk(np.divide(shape.box, 2)), **placed(frame)}
    elif shape.sphere is not None:
        centre = (frame @ [*shape.sphere, 1])[:3]
        yield {"type": _KINDS.mjGEOM_SPHERE, "size": [shrunk(shape.radius), 0, 0], "pos": centre}
    elif shape.mesh is not None:
        for hull in read_hulls(shape.mesh):
            corners = hull * shape.scale
            half, middle = np.ptp(corners, axis=0) / 2, (corners.min(axis=0) + corners.max(axis=0)) / 2
            corners = middle + (corners - middle) * shrunk(half) / half
            mesh = spec.add_mesh(name=f"mesh {len(spec.meshes)}", uservert=corners.ravel().tolist())
            yield {"type": _KINDS.mjGEOM_MESH, "meshname": mesh.name, **placed(frame)}
    else:
        ends = np.array([(frame @ [*end, 1])[:3] for end in shape.capsule or shape.cylinder or ()])
        kind = _KINDS.mjGEOM_CAPSULE
        if shape.cylinder is not None:
            kind, half = _KINDS.mjGEOM_CYLINDER, np.linalg.norm(ends[1] - ends[0]) / 2
            ends = ends.mean(axis=0) + (ends - ends.mean(axis=0)) * shrunk(half) / half
        yield {"type": kind, "size": [shrunk(shape.radius), 0, 0], "fromto": ends.ravel()}
