"""Where the TCP may be: inside the workspace and outside every obstacle."""

from collections.abc import Sequence

from bt_cell.core.config import Box, CellConfig
from bt_cell.core.pose import invert

Position = Sequence[float]
_TOUCH = 1e-3  # mm; a TCP on a box's face is not inside it


class _Box:
    def __init__(self, box: Box) -> None:
        self._rows: list[list[float]] = invert(box.at.matrix())[:3].tolist()
        self._half = [size / 2 for size in box.box]

    def _local(self, point: Position) -> list[float]:
        x, y, z = point[:3]
        return [a * x + b * y + c * z + d for a, b, c, d in self._rows]

    def depth(self, point: Position) -> float:
        """Return how far inside the nearest face a point is; negative outside."""
        return min(half - abs(value) for half, value in zip(self._half, self._local(point), strict=True))

    def is_cut_by(self, start: Position, end: Position) -> bool:
        enters, leaves = 0.0, 1.0
        for half, a, b in zip(self._half, self._local(start), self._local(end), strict=True):
            inner = half - _TOUCH
            if min(a, b) >= inner or max(a, b) <= -inner:
                return False
            if a != b:
                first, second = sorted(((-inner - a) / (b - a), (inner - a) / (b - a)))
                enters, leaves = max(enters, first), min(leaves, second)
        return enters < leaves


class Zones:
    def __init__(self, cell: CellConfig) -> None:
        self._obstacles = {name: _Box(box) for name, box in cell.obstacles.items()}
        self._workspace = None if cell.safety.workspace is None else _Box(cell.safety.workspace)

    def __bool__(self) -> bool:
        return bool(self._obstacles) or self._workspace is not None

    def trespass(self, point: Position) -> str | None:
        """Say where a point is that it should not be."""
        if self._workspace is not None and self._workspace.depth(point) < -_TOUCH:
            return "outside the workspace"
        inside = (name for name, box in self._obstacles.items() if box.depth(point) > _TOUCH)
        return next((f"inside the obstacle '{name}'" for name in inside), None)

    def breach(self, start: Position, end: Position) -> str | None:
        """Say what a straight step breaks. A TCP that is already in the wrong may move, but no deeper."""
        for name, box in self._obstacles.items():
            if box.is_cut_by(start, end):
                depth = box.depth(start)
                if depth <= _TOUCH or box.depth(end) > depth + 1e-6:
                    return f"enter the obstacle '{name}'"
        if self._workspace is not None:
            depth = self._workspace.depth(end)
            if depth < -_TOUCH and depth < self._workspace.depth(start) - 1e-6:
                return "leave the workspace"
        return None
