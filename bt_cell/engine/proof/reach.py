"""Whether the arm can be at a target that a tree gives outright."""

from functools import cache
from pathlib import Path
from typing import Any

from bt_cell.core.config import NO_TOOL, CellConfig
from bt_cell.core.errors import Failure
from bt_cell.core.pose import Pose
from bt_cell.core.urdf import read_chain
from bt_cell.core.waypoints import Position

_MOST_POINTS = 100  # of a long path, evenly spread


class Reach:
    def __init__(self, cell: CellConfig) -> None:
        self._cell = cell
        self._chain = cache(lambda arm: read_chain(Path(cell.arms[arm].urdf), cell.arms[arm].tip))
        self._model = cache(self._new_model)
        self._of_pose = cache(self._solve)

    def complaint(self, arm: str, tool: str, target: Any, frame: Pose) -> str | None:
        if isinstance(target, str):
            point = self._cell.points.get(target)
            target = point and (point.joints or point.pose)
        if isinstance(target, Pose):
            return self._of_pose(arm, tool, target if frame == Pose() else frame @ target)
        if not target or isinstance(target, Position):  # whether it is in reach depends on the orientation
            return None
        if not isinstance(target[0], int | float):  # several
            some = [*target[:: 1 + len(target) // _MOST_POINTS], target[-1]]
            return next(filter(None, (self.complaint(arm, tool, each, frame) for each in some)), None)
        return self._chain(arm).complaint(tuple(target))

    def _new_model(self, arm: str) -> Any:
        from bt_cell.motion.model import ArmModel  # a tree without poses loads no physics

        return ArmModel(self._cell, arm)

    def _solve(self, arm: str, tool: str, target: Pose) -> str | None:
        from bt_cell.motion.clearance import Clearance
        from bt_cell.motion.scene import Load

        model, load = self._model(arm), Load(None if tool == NO_TOOL else tool)
        flange = (target @ self._cell.tcp_of(load.tool).inverse()).matrix()
        try:
            joints = next(model.inverse.solutions(flange, self._cell.arms[arm].home, target))
        except Failure as failure:
            return failure.message
        # Where the other links are depends on how the arm got there.
        fault = Clearance(model, load).fault_at(joints, hand_only=True)
        return None if fault is None else f"at {target}, {fault.message}"
