"""Control nodes with a list of children."""

from typing import ClassVar

from py_trees.common import Status

from bt_cell.core.errors import Failure
from bt_cell.engine.node import CONDITION_FALSE, FAILURE, INVALID, RUNNING, SUCCESS, Node
from bt_cell.engine.port_types import Children


class _Chain(Node):
    """Goes from child to child for as long as each ends with `GOES_ON`."""

    GOES_ON: ClassVar[Status]
    REACTIVE: ClassVar[bool] = False

    @staticmethod
    def ports(do: Children) -> None: ...

    def initialise(self) -> None:
        self.index = 0

    def update(self) -> Status:
        if self.REACTIVE:
            self.index, self.handling = 0, None
        while self.index < len(self.children):
            child = self.children[self.index]
            status = self.run_child(child)
            if status is RUNNING:
                self.make_way_for(child)
            if status is not self.GOES_ON:
                return status
            if status is FAILURE and child.reason is not None:
                # A branch that only tested for another failure must not hide this one from the next.
                if self.handling is None or child.reason.code != CONDITION_FALSE:
                    self.handling = child.reason
                self.reason = self.handling
            self.index += 1
        if self.GOES_ON is FAILURE and not self.children:
            raise Failure("no_children", "there is nothing to try")
        return self.GOES_ON

    def make_way_for(self, child: Node) -> bool:
        if not self.REACTIVE:
            return True
        if child.ending is INVALID:
            # A halted branch's clean-up preempts nothing, but it waits for the one that its branch preempted.
            later = self.children[self.children.index(child) + 1 :]
            return not any(other.ending is INVALID and other.halted_in <= child.halted_in for other in later)
        return all([other.halt() for other in self.children if other is not child])  # noqa: C419


class Sequence(_Chain):
    """Run the children in order. Fail at the first that fails."""

    GOES_ON = SUCCESS


class Fallback(_Chain):
    """Try the children in order. Succeed at the first that succeeds."""

    GOES_ON = FAILURE


class ReactiveSequence(_Chain):
    """A sequence that starts over on every tick. A child that runs or fails halts the later ones."""

    GOES_ON = SUCCESS
    REACTIVE = True


class ReactiveFallback(_Chain):
    """A fallback that starts over on every tick. A child that runs or succeeds halts the later ones."""

    GOES_ON = FAILURE
    REACTIVE = True


class Parallel(Node):
    """Run the children together. Succeed when all have; at the first failure, halt the others and fail."""

    @staticmethod
    def ports(do: Children) -> None: ...

    def update(self) -> Status:
        for child in self.children:
            if child.status is not SUCCESS and self.run_child(child) is FAILURE:
                return FAILURE
        return SUCCESS if all(child.status is SUCCESS for child in self.children) else RUNNING
