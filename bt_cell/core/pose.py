"""Poses: [x, y, z, rx, ry, rz] in mm and degrees, with R = Rz(rz) Ry(ry) Rx(rx)."""

from collections.abc import Sequence
from math import atan2, cos, degrees, hypot, radians, sin
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from bt_cell.core.units import describe, to_number

Array = NDArray[np.float64]
Indexes = NDArray[np.intp]


class Pose(NamedTuple):
    """A position and an orientation. `a @ b` is b, given in a's frame, seen from outside a."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    rx: float = 0.0
    ry: float = 0.0
    rz: float = 0.0

    def raised(self, height: float) -> "Pose":
        """Return this pose higher up, along the cell's z axis."""
        return self._replace(z=self.z + height)

    def backed_off(self, distance: float) -> "Pose":
        """Return this pose drawn back along its own z axis, which is where a tool points."""
        return self @ Pose(z=-distance)

    def inverse(self) -> "Pose":
        return Pose.from_matrix(invert(self.matrix()))

    def __matmul__(self, other: "Pose") -> "Pose":
        return Pose.from_matrix(self.matrix() @ other.matrix())

    def __str__(self) -> str:
        return rounded(self)

    def matrix(self) -> Array:
        """Return the 4x4 transform, in mm."""
        rx, ry, rz = radians(self.rx), radians(self.ry), radians(self.rz)
        sx, cx, sy, cy, sz, cz = sin(rx), cos(rx), sin(ry), cos(ry), sin(rz), cos(rz)
        return np.array(
            [
                [cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx, self.x],
                [sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx, self.y],
                [-sy, cy * sx, cy * cx, self.z],
                [0.0, 0.0, 0.0, 1.0],
            ]
        )

    @classmethod
    def from_matrix(cls, matrix: Array) -> "Pose":
        return pose_of(matrix[:3, 3].tolist(), matrix[:3, :3].ravel().tolist())

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            _parse, serialization=core_schema.plain_serializer_function_ser_schema(list)
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: Any) -> dict[str, Any]:
        numbers = {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 6, "maxItems": 6}
        return numbers | {"description": "[x, y, z, rx, ry, rz] in mm and degrees"}


def pose_of(position: Sequence[float], rotation: Sequence[float]) -> Pose:
    """The rotation is a matrix, row after row."""
    (x, y, z), (xx, yx, zx, xy, yy, zy, xz, _, _) = position, rotation
    level = hypot(xx, xy)
    rz = atan2(xy, xx) if level > 1e-12 else 0.0
    # rx is taken after rz is undone, so that the two agree even where ry is 90 degrees.
    sz, cz = sin(rz), cos(rz)
    rx = atan2(sz * zx - cz * zy, cz * yy - sz * yx)
    return Pose(x, y, z, degrees(rx), degrees(atan2(-xz, level)), degrees(rz))


def _parse(value: object, info: core_schema.ValidationInfo) -> Pose:
    # A port is checked with the cell as its context.
    if isinstance(value, str) and (pose_named := getattr(info.context, "pose_named", None)):
        named: Pose = pose_named(value)
        return named
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) != 6:
        hint = " Decimals take a point, not a comma." if isinstance(value, list) and len(value) > 6 else ""
        raise ValueError(f"expected a pose [x, y, z, rx, ry, rz], not {describe(value)}.{hint}")
    return Pose(*(to_number(item, "length" if i < 3 else "angle") for i, item in enumerate(value)))


def invert(matrix: Array) -> Array:
    """Return the inverse of a rigid transform."""
    result = np.eye(4)
    result[:3, :3] = matrix[:3, :3].T
    result[:3, 3] = -matrix[:3, :3].T @ matrix[:3, 3]
    return result


def rounded(numbers: Sequence[float] | Array, digits: int = 1) -> str:
    """Write numbers for people, as a YAML list."""
    return f"[{', '.join(f'{round(number, digits) + 0.0:g}' for number in numbers)}]"


AXIS_KINDS = {axis: "angle" if axis[0] == "r" else "length" for axis in Pose._fields}
