"""Control nodes that govern one child, with perhaps a test, a recovery or a clean-up beside it."""

from dataclasses import replace
from typing import Annotated, Any

from py_trees.common import Status
from pydantic import Field

from bt_cell.core.clock import EPSILON
from bt_cell.core.errors import Failure
from bt_cell.core.units import Duration
from bt_cell.engine.context import Context
from bt_cell.engine.description import NodeSpec
from bt_cell.engine.node import FAILURE, MISTAKES, RUNNING, SUCCESS, Node
from bt_cell.engine.port_types import Child, Conditions, Key, Test, Times


class _Decorator(Node):
    def run_slot(self, slot: str) -> Status:
        return self.run_child(self.slots[slot][0])


class Guard(_Decorator):
    """Test the conditions on every tick, before the child. When one is false, halt the child and fail."""

    @staticmethod
    def ports(while_: Conditions, do: Child) -> None: ...

    def update(self) -> Status:
        for condition in self.slots["while"]:
            status = self.run_child(condition)
            if status is RUNNING:
                raise Failure("bad_result", f"the condition '{condition.name}' did not answer at once")
            if status is FAILURE:
                return FAILURE
        return self.run_slot("do")


class Retry(_Decorator):
    """Run the child up to `attempts` times until it succeeds, with `recover` between two attempts."""

    @staticmethod
    def ports(do: Child, attempts: Annotated[int, Field(ge=1)] = 3, recover: Child = None) -> None: ...

    def initialise(self) -> None:
        self.left = self.port("attempts")
        self.recovering = False

    def update(self) -> Status:
        if not self.recovering:
            status = self.run_slot("do")
            if status is not FAILURE:
                return status
            self.left -= 1
            if self.left == 0:
                return FAILURE
            self.handling, self.recovering = self.reason, "recover" in self.slots
            return RUNNING
        status = self.run_slot("recover")
        if status is FAILURE and self.handling is not None and self.reason is not None:
            message = f"{self.handling.message}; then the recovery failed: {self.reason.message}"
            self.reason = replace(self.handling, message=message)
            return FAILURE
        self.recovering = status is RUNNING
        return RUNNING


class _Loop(_Decorator):
    """Starts one round in a tick at most, so that instant children cannot hold the tick up."""

    rounds: float

    def initialise(self) -> None:
        self.round = 0

    def begin_round(self) -> None:
        pass

    def update(self) -> Status:
        if self.round < self.rounds:
            if self.children[0].status is not RUNNING:
                self.begin_round()
            if (status := self.run_slot("do")) is not SUCCESS:
                return status
            self.round += 1
        return RUNNING if self.round < self.rounds else SUCCESS


class Repeat(_Loop):
    """Run the child `times` times. Fail when it fails."""

    @staticmethod
    def ports(times: Times, do: Child) -> None: ...

    def initialise(self) -> None:
        super().initialise()
        self.rounds = self.port("times")


class ForEach(_Loop):
    """Run the child for each item of a list, with the item in the key `as`. Fail when it fails."""

    @staticmethod
    def ports(in_: list[Any], do: Child, as_: Key = "item") -> None: ...

    def initialise(self) -> None:
        super().initialise()
        self.items = self.port("in")
        self.rounds = len(self.items)

    def begin_round(self) -> None:
        self.blackboard[self.port("as")] = self.items[self.round]


class If(_Decorator):
    """Test once, and run `then` or `else`. Without `else`, a false test is a success."""

    @staticmethod
    def ports(test: Test, then: Child, else_: Child = None) -> None: ...

    def initialise(self) -> None:
        self.branch: str | None = None

    def update(self) -> Status:
        if self.branch is None:
            status = self.run_slot("test")
            if status is RUNNING or (self.reason is not None and self.reason.code in MISTAKES):
                return status
            self.branch = "then" if status is SUCCESS else "else"
        return self.run_slot(self.branch) if self.branch in self.slots else SUCCESS


class Timeout(_Decorator):
    """Halt the child and fail if it has not ended `after` this long."""

    @staticmethod
    def ports(after: Annotated[Duration, Field(gt=0)], do: Child) -> None: ...

    def initialise(self) -> None:
        self.after = self.port("after")
        self.started_at = self.context.now

    def update(self) -> Status:
        if self.context.now - self.started_at >= self.after - EPSILON:
            raise Failure("timeout", f"'{self.children[0].name}' did not end within {self.after:g} s")
        return self.run_slot("do")


class Try(_Decorator):
    """Run `do`, and then `finally` to its end, whether `do` succeeds, fails or is halted."""

    @staticmethod
    def ports(do: Child, finally_: Child) -> None: ...

    def update(self) -> Status:
        return self.run_slot("do")

    def wind_down(self) -> bool:
        body, clean_up = self.slots["do"][0], self.slots["finally"][0]
        if not body.halt():
            return False
        self.handling = self.reason
        clean_up.tick_once()
        if clean_up.status is FAILURE and self.ending is SUCCESS:
            self.ending, self.reason = FAILURE, clean_up.reason
        elif clean_up.status is FAILURE:
            self.context.say(f"a 'finally' failed: {clean_up.reason}", warning=True)
        return clean_up.status is not RUNNING


class Subtree(_Decorator):
    """Run another tree file on a blackboard of its own, with its parameters set by `with`."""

    @staticmethod
    def ports(file: str, with_: dict[str, Any] | None = None) -> None: ...

    def __init__(self, spec: NodeSpec, context: Context, blackboard: dict[str, Any]) -> None:
        super().__init__(spec, context, blackboard)
        self.inner_blackboard = {}

    def initialise(self) -> None:
        self.inner_blackboard.clear()
        self.inner_blackboard.update({name: self.port(name) for name in self.spec.values})

    def update(self) -> Status:
        return self.run_slot("do")
