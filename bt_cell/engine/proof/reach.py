"""Whether the arm can be at a target that a tree gives outright."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bt_cell.core.config import NO_TOOL, CellConfig
from bt_cell.core.errors import Failure
from bt_cell.core.pose import Pose
from bt_cell.core.urdf import read_chain


class Reach:
    def __init__(self, cell: CellConfig) -> None:
        self._cell = cell
        self._chain = cache(lambda arm: read_chain(Path(cell.arms[arm].urdf), cell.arms[arm].tip))
        self._planner = cache(self._new_planner)
        self._of_pose = cache(self._solve)

    def complaint(self, arm: str, tool: str, target: Any) -> str | None:
        if isinstance(target, str):
            point = self._cell.points.get(target)
            target = point and (point.joints or point.pose)
        if isinstance(target, Pose):
            return self._of_pose(arm, tool, target)
        if target and not isinstance(target[0], int | float):  # several
            return next(filter(None, (self.complaint(arm, tool, each) for each in target)), None)
        return self._chain(arm).complaint(tuple(target)) if target else None

    def _new_planner(self, arm: str) -> Any:
        from bt_cell.motion.planner import Planner  # a tree without poses loads no physics

        return Planner(self._cell, arm)

    def _solve(self, arm: str, tool: str, target: Pose) -> str | None:
        planner = self._planner(arm)
        if where := planner.zones.trespass(target):
            return f"{target} is {where}"
        tcp = self._cell.tcp_of(None if tool == NO_TOOL else tool).matrix()
        try:
            for _ in planner.solve(np.array(self._cell.arms[arm].home), target, tcp):
                pass
        except Failure as failure:
            return failure.message
        return None
