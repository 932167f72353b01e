"""Closing and opening the gripper."""

from bt_cell.core.errors import Failure, unknown
from bt_cell.link import messages as m
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import Core, SafeStop
from bt_cell.service.jobs.steps import Waits, pause


def grip(core: Core, arm: Arm, command: m.Grip) -> Steps:
    core.grippers[str(arm.tool)].part = part = part_to_grip(core, arm, command)
    if not (yield from _work_jaws(core, arm, close=True)):
        raise SafeStop("grip_miss", "the gripper closed on nothing")
    if part is None and core.cell.parts:
        core.log("note", "'grip' names no 'part', so what is held is unchecked for collisions and payload")


def part_to_grip(core: Core, arm: Arm, command: m.Grip) -> str | None:
    """Refuse one that the cell does not know, or that the arm cannot carry."""
    parts = core.cell.parts
    if command.part is not None and command.part not in parts:
        raise Failure("unknown_name", unknown("part", command.part, parts))
    part = core.cell.part_meant(command.part or core.part_in(arm))
    if overload := core.cell.overload(arm.name, arm.tool, part):
        raise Failure("payload", overload)
    return part


def release(core: Core, arm: Arm, command: m.Release) -> Steps:
    if (yield from _work_jaws(core, arm, close=False)):
        raise Failure("release_failed", "the gripper is open, but still senses a part")


def _work_jaws(core: Core, arm: Arm, close: bool) -> Waits[bool]:
    """Tell whether a part is sensed once the jaws have had their time, which a halt does not cut short."""
    gripper = core.grippers[str(arm.tool)]
    if gripper.output != close:
        for name in core.unfinished.forget():
            core.log("note", f"the part may have been changed, so the unfinished weld '{name}' is forgotten")
        gripper.output, gripper.carrying = close, False
        arm.tool_busy_until = core.now + core.cell.tools[str(arm.tool)].grip_time
        yield from pause(core, arm.tool_busy_until - core.now)
    return gripper.reading.holding
