"""Puts one tool in its stand and takes another. A change that was stopped goes on from where the arm is."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bt_cell.core.config import NO_TOOL
from bt_cell.core.errors import Failure, unknown
from bt_cell.core.pose import Pose
from bt_cell.core.state import Mode
from bt_cell.link import messages as m
from bt_cell.motion.kinematics import pose_error
from bt_cell.motion.scene import Load
from bt_cell.motion.sprint import Plan
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import Core, SafeStop
from bt_cell.service.interlocks import RULES_FOR_A_CHANGE, require
from bt_cell.service.jobs.steps import pause, plan, travel, wait_for

if TYPE_CHECKING:
    from bt_cell.motion.route import Route

_AT_STAND_MM = 1.0
_AT_STAND_DEGREES = 1.0
_LOCK_STROKE = 0.5  # s
_CONTROLLER_TIME = 30.0  # it may run a macro of its own


@dataclass(frozen=True)
class _Visit:
    """Down into a stand, lock or unlock, and up again."""

    tool: str
    stand: Pose
    take: bool
    over: Plan | None
    down: Plan
    up: Plan


def change_tool(core: Core, arm: Arm, command: m.ChangeTool) -> Steps:
    if command.tool not in core.cell.names("tool"):
        raise Failure("unknown_name", unknown("tool", command.tool, core.cell.names("tool")))
    wanted = None if command.tool == NO_TOOL else command.tool
    if wanted == arm.tool and arm.docked_at is None:
        return
    require(RULES_FOR_A_CHANGE, core, arm)
    if overload := core.cell.overload(arm.name, wanted):
        raise Failure("payload", overload)
    tools = list(dict.fromkeys(tool for tool in (arm.docked_at or arm.tool, wanted) if tool is not None))
    for tool in tools:
        _require_free(core, arm, tool)
    visits = yield from plan(core, arm, _plan, tools, wanted, arm.docked_at, arm.tcp_speed)
    while core.welder.arm == arm.name:  # the post-flow
        yield
    arm.set_mode(Mode.CHANGEOVER)
    for visit in visits:
        yield from _carry_out(core, arm, visit)


def _plan(
    route: "Route", tools: list[str], wanted: str | None, docked_at: str | None, tcp_speed: float
) -> list[_Visit]:
    cell, visits = route.model.cell, []
    route.tcp_speed, speed = tcp_speed, cell.tool_changer.speed  # the cap holds with a torch on too
    for tool in tools:
        if (stand := cell.tools[tool].stand) is None:
            raise Failure("no_stand", f"'{tool}' has no 'stand' in the cell file, so it cannot be changed")
        above, take = stand.backed_off(cell.tool_changer.clearance), tool == wanted
        # Stands are poses of the flange, but moves are checked with whatever is mounted on each stretch.
        over = None if docked_at == tool else route.swing_to(above @ cell.tcp_of(route.load.tool))
        down = route.line_to(stand @ cell.tcp_of(route.load.tool), speed)
        route.load = Load(tool if take else None)
        up = route.line_to(above @ cell.tcp_of(route.load.tool), speed)
        visits.append(_Visit(tool, stand, take, over, down, up))
    return visits


def _require_free(core: Core, arm: Arm, tool: str) -> None:
    for other in core.arms.values():
        if other is not arm and tool in (other.tool, other.docked_at):
            raise Failure("busy", f"the arm '{other.name}' has '{tool}'")


def _carry_out(core: Core, arm: Arm, visit: _Visit) -> Steps:
    if visit.over is not None:
        yield from travel(core, arm, visit.over)
    _require_free(core, arm, visit.tool)
    arm.docked_at = visit.tool
    if arm.tool is None and not arm.locked:
        yield from _open_empty_lock(core, arm)
    yield from travel(core, arm, visit.down)
    # Judged by where the arm reports itself, not by where it was sent.
    error = pose_error(arm.model.kinematics.flange(arm.reading.joints), visit.stand.matrix())
    if math.hypot(*error[:3]) > _AT_STAND_MM or math.degrees(math.hypot(*error[3:])) > _AT_STAND_DEGREES:
        raise SafeStop("not_at_stand", f"the arm is not at the stand of '{visit.tool}', so the lock stays")
    if visit.take and not arm.locked:
        yield from _open_empty_lock(core, arm)
    arm.lock, arm.tool_busy_until = visit.take, core.now + _LOCK_STROKE
    if not (yield from wait_for(core, lambda: arm.locked == visit.take, core.cell.tool_changer.timeout)):
        code, verb = ("tool_not_locked", "lock") if visit.take else ("tool_not_released", "release")
        raise SafeStop(code, f"the changer did not {verb} '{visit.tool}'")
    arm.mount(visit.tool if visit.take else None)
    yield
    if not (yield from wait_for(core, lambda: arm.at_rest, _CONTROLLER_TIME)):
        raise SafeStop("not_arrived", "the arm's controller did not confirm the new tool")
    yield from travel(core, arm, visit.up, lambda: _watch_lock(arm, visit))
    arm.docked_at = None


def _open_empty_lock(core: Core, arm: Arm) -> Steps:
    """A lock that has closed on nothing can neither enter a tool nor take it."""
    if arm.lock is not False:
        arm.lock = False
        yield from pause(core, _LOCK_STROKE)


def _watch_lock(arm: Arm, visit: _Visit) -> None:
    if visit.take and not arm.locked:
        raise SafeStop("tool_not_locked", f"the lock has let go of '{visit.tool}'")
