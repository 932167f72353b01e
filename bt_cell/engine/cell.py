"""What a leaf is given: the cell, and its arms."""

import inspect
import math
import sys
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from functools import partial
from typing import Any, Literal, TypeVar

from pydantic import ValidationError

from bt_cell.core.config import NO_TOOL, CellConfig
from bt_cell.core.errors import Failure, Reason
from bt_cell.core.pose import Pose
from bt_cell.core.sightings import Detection, Scan
from bt_cell.core.state import ArmState, CellState
from bt_cell.core.units import to_number
from bt_cell.core.validation import first_message
from bt_cell.engine import looking, waiting
from bt_cell.engine.node import Node
from bt_cell.link import messages as m

T = TypeVar("T")
LINEAR_SPEED = 100.0  # mm/s


def _as_it_is(data: Any) -> Any:
    return data


class Cell:
    """The cell, as one leaf sees it. Units are mm, degrees and seconds. A refusal is raised as `Failure`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._context = node.context
        self._awaitables: list[Coroutine[Any, Any, Any]] = []
        self._issued_in_handler = False  # the latest call came from a `finally` or an `except`

    @property
    def arm(self) -> "Arm":
        """The first arm of the cell file."""
        return self.arm_named(None)

    def arm_named(self, name: str | None) -> "Arm":
        return Arm(self, next(iter(self.config.arms)) if name is None else self._known("arm", name))

    @property
    def config(self) -> CellConfig:
        """The cell file, with its defaults filled in."""
        return self._context.config

    @property
    def state(self) -> CellState:
        """What the service said at the start of this tick."""
        return self._context.client.state

    @property
    def now(self) -> float:
        """Seconds since the run started, on its own clock."""
        return self._context.now

    @property
    def blackboard(self) -> dict[str, Any]:
        """The keys of the tree file that this leaf is in."""
        return self._node.blackboard

    @property
    def failure(self) -> Reason | None:
        """The failure that the nearest fallback, retry or try is handling."""
        return self._node.failure_in_hand()

    def check_heartbeat(self) -> None:
        """Raise Failure if the service's state is stale, or its watchdog has tripped."""
        client = self._context.client
        if client.lost is not None:
            raise Failure(client.lost.code, client.lost.message)
        if client.silence >= m.HEARTBEAT_TIMEOUT:
            raise Failure("service_lost", f"no state has come from the service for {client.silence:.2f} s")
        if not (client.in_control and client.state.heartbeat):
            raise Failure("heartbeat_lost", "the service no longer takes this run's heartbeat")

    def log(self, message: object) -> None:
        self._context.say(str(message))

    def sleep(self, seconds: float) -> Awaitable[None]:
        """Wait, for one tick at least."""
        return self._issue(waiting.sleep(self._context, to_number(seconds, "time")))

    def offload(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Awaitable[T]:
        """Run blocking work outside the tick. It must not use `cell`; after a halt its result is dropped."""
        return self._issue(waiting.offload(self._context, partial(function, *args, **kwargs)))

    def ask(
        self, question: str, choices: Sequence[str] = (), timeout: float | None = None
    ) -> Awaitable[str | None]:
        """Ask the operator. The answer is one of `choices` if there are any, or None if none came."""
        return self._issue(
            waiting.ask(self._context, question, choices, math.inf if timeout is None else timeout)
        )

    def set_output(self, output: str, value: bool) -> Awaitable[None]:
        return self._command(m.SetOutput, output=output, value=value)

    def recover(self) -> Awaitable[list[str]]:
        """Clear the latched faults if the cell lists them all as recoverable, and return their codes."""
        return self._issue(self._recover())

    def capture(self, station: str) -> Awaitable[Scan]:
        """Take a picture with a station's camera, from where the arm is."""
        return self._issue(looking.capture(self._context, self._known("station", station)))

    def detect(self, scan: Scan, label: str | None = None) -> Awaitable[list[Detection]]:
        return self._issue(looking.detect(self._context, scan, label and self._known("part", label)))

    async def _recover(self) -> list[str]:
        while self.state.fault and any(arm.busy for arm in self.state.arms.values()):
            self.check_heartbeat()
            await waiting.Wait.TICK
        return list(await waiting.command(self._context, m.Recover()))

    def _known(self, kind: str, name: str) -> str:
        try:
            return self.config.known(kind, name)
        except ValueError as error:
            raise Failure("unknown_name", str(error)) from None

    def _command(self, kind: Any, read: Callable[[Any], Any] = _as_it_is, **fields: Any) -> Awaitable[Any]:
        try:
            message = kind.model_validate(fields, context=self.config)
        except ValidationError as error:
            raise Failure("bad_port", first_message(error)) from None

        async def send() -> Any:
            return read(await waiting.command(self._context, message))

        return self._issue(send())

    def _issue(self, coroutine: Coroutine[Any, Any, T]) -> Awaitable[T]:
        self._issued_in_handler = sys.exception() is not None
        self._awaitables = [*filter(_is_unstarted, self._awaitables), coroutine]
        return coroutine

    def _issued(self, coroutine: object) -> bool:
        return coroutine in self._awaitables

    def _require_awaited(self) -> None:
        """Without this, a forgotten `await` would skip a move and run the next from the wrong place."""
        if not self._awaitables:
            return
        forgotten, self._awaitables = list(filter(_is_unstarted, self._awaitables)), []
        for coroutine in forgotten:
            coroutine.close()
        if forgotten:
            raise Failure(
                "missing_await", "a call on 'cell' was not awaited. It needs 'async def' and 'await'"
            )


def _is_unstarted(coroutine: Coroutine[Any, Any, Any]) -> bool:
    return inspect.getcoroutinestate(coroutine) == inspect.CORO_CREATED


class Arm:
    """One arm. Each call ends when the arm is at rest; a halt brakes it on its path."""

    def __init__(self, cell: Cell, name: str) -> None:
        self.name = name
        self._cell = cell

    @property
    def state(self) -> ArmState:
        return self._cell.state.arms[self.name]

    def move_joint(self, to: Sequence[float] | str) -> Awaitable[None]:
        """Move to joint angles or a named point, as fast as the limits allow."""
        if isinstance(to, str):
            config = self._cell.config
            if self._cell._known("point", to) == "home":
                to = config.arms[self.name].home
            elif (joints := config.points[to].joints) is not None:
                to = joints
            else:
                return self.move_pose(config.pose_named(to))
        return self._job(m.MoveJoint, to=list(to))

    def move_pose(self, to: Pose) -> Awaitable[None]:
        """Bring the TCP to a pose by a joint move, to the solution nearest the present joints."""
        return self._job(m.MovePose, to=to)

    def move_linear(self, to: Pose, speed: float = LINEAR_SPEED) -> Awaitable[None]:
        return self._job(m.MoveLinear, to=to, speed=speed)

    def move_by(
        self,
        x: float = 0,
        y: float = 0,
        z: float = 0,
        speed: float = LINEAR_SPEED,
        frame: Literal["cell", "tool"] = "cell",
    ) -> Awaitable[None]:
        """Shift the TCP in a straight line, along the cell's axes or the tool's."""
        return self._job(m.MoveBy, shift=(x, y, z), speed=speed, frame=frame)

    def touch(
        self,
        x: float = 0,
        y: float = 0,
        z: float = 0,
        speed: float = 10,
        frame: Literal["cell", "tool"] = "cell",
    ) -> Awaitable[Pose]:
        """Shift the TCP until the probe input closes, and return the pose at which it did."""
        return self._job(m.Touch, lambda data: Pose(*data), shift=(x, y, z), speed=speed, frame=frame)

    def grip(self) -> Awaitable[None]:
        return self._job(m.Grip)

    def release(self) -> Awaitable[None]:
        return self._job(m.Release)

    def change_tool(self, tool: str | None) -> Awaitable[None]:
        return self._job(m.ChangeTool, tool=tool or NO_TOOL)

    def weld(
        self,
        start: Pose,
        end: Pose,
        *,
        schedule: str | None = None,
        speed: float | None = None,
        track: bool = False,
        clearance: float = 30,
    ) -> Awaitable[None]:
        """Weld a straight seam, coming from and leaving to `clearance` back along the torch."""
        options: dict[str, Any] = {
            "schedule": schedule,
            "speed": speed,
            "track": track,
            "clearance": clearance,
        }
        return self._job(m.Weld, start=start, end=end, **options)

    def _job(self, kind: Any, read: Callable[[Any], Any] = _as_it_is, **fields: Any) -> Awaitable[Any]:
        return self._cell._command(kind, read, arm=self.name, **fields)
