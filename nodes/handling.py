"""Picking, placing, changing tools and recovering."""

from bt_cell import ArmName, Cell, Distance, PartName, Pose, Speed, ToolName, action


@action(uses=["arm"], reaches=["target"])
async def approach(
    cell: Cell, target: Pose, height: Distance = 50, speed: Speed = 100, arm: ArmName | None = None
) -> None:
    """Move above the target, then straight down onto it."""
    await cell.arm_named(arm).move_pose(target.raised(height))
    await cell.arm_named(arm).move_linear(target, speed)


@action(uses=["arm"], tool="gripper", lifts="part")
async def grip(cell: Cell, part: PartName | None = None, arm: ArmName | None = None) -> None:
    """Close the gripper. If it then senses no part, the cell stops with `grip_miss`.

    `part` says what is held, for collisions and payload. It is by default the part that the run has detected
    or put down at the TCP, or else the cell's only one.
    """
    await cell.arm_named(arm).grip(part)


@action(uses=["arm"], tool="gripper")
async def release(cell: Cell, arm: ArmName | None = None) -> None:
    """Open the gripper."""
    await cell.arm_named(arm).release()


@action(uses=["arm"], mounts="tool")
async def change_tool(cell: Cell, tool: ToolName, arm: ArmName | None = None) -> None:
    """Put the mounted tool in its stand and take this one, unless it is mounted already."""
    await cell.arm_named(arm).change_tool(tool)


@action
async def recover(cell: Cell) -> None:
    """Clear a fault that the cell lists as recoverable, and open a gripper that closed on nothing."""
    if {"grip_miss", "part_drop"} & set(await cell.recover()):
        for name, arm in cell.state.arms.items():
            if arm.grip and not arm.holding:
                await cell.arm_named(name).release()
