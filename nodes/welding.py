"""Welding."""

from bt_cell import ArmName, Cell, Distance, Pose, ScheduleName, Speed, action


@action(uses=["arm", "welder"], tool="torch", reaches=["from", "to"])
async def weld_segment(
    cell: Cell,
    from_: Pose,
    to: Pose,
    schedule: ScheduleName | None = None,
    speed: Speed | None = None,
    track: bool = False,
    clearance: Distance = 30,
    arm: ArmName | None = None,
) -> None:
    """Weld a straight seam: come in, gas, arc, constant speed, arc off, post-flow, back out.

    `schedule` may be left out if the cell has only one, and `speed` overrides the schedule's. The torch
    comes from and leaves to `clearance` back along its own axis. `track` follows the seam by the cell's
    seam sensor.
    """
    await cell.arm_named(arm).weld(
        from_, to, schedule=schedule, speed=speed, track=track, clearance=clearance
    )
