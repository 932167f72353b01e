"""The moves. Each is checked along its whole path, and refused before the arm starts."""

from typing import Literal

from bt_cell import ArmName, Cell, Joints, Length, Pose, Speed, action


@action(uses=["arm"], reaches=["to"])
async def move_joint(cell: Cell, to: Joints, arm: ArmName | None = None) -> None:
    """Move to joint angles or a taught point, as fast as the arm's limits allow."""
    await cell.arm_named(arm).move_joint(to)


@action(uses=["arm"], reaches=["to"])
async def move_pose(cell: Cell, to: Pose, arm: ArmName | None = None) -> None:
    """Bring the TCP to a pose by a joint move, to the solution nearest the present joints."""
    await cell.arm_named(arm).move_pose(to)


@action(uses=["arm"], reaches=["to"])
async def move_linear(cell: Cell, to: Pose, speed: Speed = 100, arm: ArmName | None = None) -> None:
    """Move the TCP in a straight line, turning the tool the short way round."""
    await cell.arm_named(arm).move_linear(to, speed)


@action(uses=["arm"])
async def move_by(
    cell: Cell,
    x: Length = 0,
    y: Length = 0,
    z: Length = 0,
    speed: Speed = 100,
    frame: Literal["cell", "tool"] = "cell",
    arm: ArmName | None = None,
) -> None:
    """Shift the TCP in a straight line, along the cell's axes or the tool's."""
    await cell.arm_named(arm).move_by(x, y, z, speed, frame)


@action(uses=["arm"])
async def touch(
    cell: Cell,
    x: Length = 0,
    y: Length = 0,
    z: Length = 0,
    speed: Speed = 10,
    frame: Literal["cell", "tool"] = "cell",
    arm: ArmName | None = None,
) -> Pose:
    """Shift the TCP until it touches, and give the pose of the contact. Fail with `no_touch` if it does not.

    A search is at most 100 mm long and 25 mm/s fast, and is not held against obstacles.
    """
    return await cell.arm_named(arm).touch(x, y, z, speed, frame)
