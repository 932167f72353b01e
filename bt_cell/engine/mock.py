"""A node whose result is given by `--mock`."""

from typing import Any

from py_trees.common import Status

from bt_cell.core.errors import Failure
from bt_cell.engine.composites import Sequence
from bt_cell.engine.node import CONDITION_FALSE, RUNNING, SUCCESS
from bt_cell.engine.shapes import empty_value


class Mock(Sequence):
    """It commands nothing. An external control node that is made to succeed runs its children in order."""

    def update(self) -> Status:
        spec = self.spec
        if spec.mock == "failure":
            raise Failure(
                CONDITION_FALSE if spec.type.kind == "condition" else "failed", "it is mocked to fail"
            )
        if self.index == 0 and (not self.children or self.children[0].status is not RUNNING):
            stand_ins: dict[str, Any] = dict.fromkeys(spec.written_keys)
            self.blackboard.update(stand_ins | self.blackboard)
        if (status := super().update()) is SUCCESS and spec.into is not None:
            self.blackboard[spec.into] = empty_value(spec.type.returns)
        return status
