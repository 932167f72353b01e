"""Closing and opening the gripper."""

from bt_cell.core.errors import Failure
from bt_cell.link import messages as m
from bt_cell.motion.slices import Sliced
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import Core, SafeStop
from bt_cell.service.jobs.steps import pause


def grip(core: Core, arm: Arm, command: m.Grip) -> Steps:
    if not (yield from _work_jaws(core, arm, close=True)):
        raise SafeStop("grip_miss", "the gripper closed on nothing")


def release(core: Core, arm: Arm, command: m.Release) -> Steps:
    if (yield from _work_jaws(core, arm, close=False)):
        raise Failure("release_failed", "the gripper is open, but still senses a part")


def _work_jaws(core: Core, arm: Arm, close: bool) -> Sliced[bool]:
    """Tell whether a part is sensed once the jaws have had their time, which a halt does not cut short."""
    gripper = core.grippers[str(arm.tool)]
    if gripper.output != close:
        gripper.output, gripper.carrying = close, False
        arm.tool_busy_until = core.now + core.cell.tools[str(arm.tool)].grip_time
        yield from pause(core, arm.tool_busy_until - core.now)
    return gripper.reading.holding
