"""Control nodes that choose a branch."""

from py_trees.common import Status

from bt_cell.engine.node import FAILURE, MISTAKES, RUNNING, SUCCESS, Node
from bt_cell.engine.port_types import Cases, Child, Test, Text


class _Choice(Node):
    """With `watch` it chooses on every tick. The old branch has cleaned up before the new one starts."""

    def choose(self) -> str | Status:
        """Return the slot to run, or the status of a test that has no answer."""
        raise NotImplementedError

    def initialise(self) -> None:
        self.branch: str | None = None

    def update(self) -> Status:
        if self.branch is None or self.port("watch"):
            if isinstance(chosen := self.choose(), Status):
                return chosen
            self.branch = chosen
        for slot, (child,) in self.slots.items():
            if slot != "test" and (slot != self.branch or child.is_halted) and not child.halt():
                return RUNNING
        return self.run_slot(self.branch) if self.branch in self.slots else SUCCESS


class If(_Choice):
    """Test once, or with `watch` on every tick, and run `then` or `else`. Without `else`, false succeeds."""

    @staticmethod
    def ports(test: Test, then: Child, else_: Child = None, watch: bool = False) -> None: ...

    def choose(self) -> str | Status:
        status = self.run_slot("test")
        if status is RUNNING or (
            status is FAILURE and self.reason is not None and self.reason.code in MISTAKES
        ):
            return status
        return "then" if status is SUCCESS else "else"


class Switch(_Choice):
    """Run the case that `on` equals, or else `default`. With neither, succeed."""

    @staticmethod
    def ports(on: Text, cases: Cases, default: Child = None, watch: bool = False) -> None: ...

    def choose(self) -> str | Status:
        slot = f"={self.port('on')}"
        return slot if slot in self.slots else "default"
