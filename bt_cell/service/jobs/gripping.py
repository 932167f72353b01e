"""Closing and opening the gripper."""

from bt_cell.core.errors import Failure
from bt_cell.link import messages as m
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import Core, SafeStop
from bt_cell.service.jobs.steps import pause


def grip(core: Core, arm: Arm, command: m.Grip) -> Steps:
    gripper, tool = core.grippers[str(arm.tool)], core.cell.tools[str(arm.tool)]
    if not gripper.closed:
        gripper.closed = True
        yield from pause(core, tool.grip_time)
    if not gripper.reading.holding:
        raise SafeStop("grip_miss", "the gripper closed on nothing")


def release(core: Core, arm: Arm, command: m.Release) -> Steps:
    gripper, tool = core.grippers[str(arm.tool)], core.cell.tools[str(arm.tool)]
    if gripper.closed:
        gripper.closed = gripper.carrying = False
        yield from pause(core, tool.grip_time)
    if gripper.reading.holding:
        raise Failure("release_failed", "the gripper is open, but still senses a part")
