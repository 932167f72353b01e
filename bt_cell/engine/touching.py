"""Finds a part by touching it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bt_cell.core.errors import Failure
from bt_cell.core.pose import Pose
from bt_cell.core.weld_options import Touch
from bt_cell.motion.fitting import Contact, part_motion

if TYPE_CHECKING:
    from bt_cell.engine.arm import Arm

_STEEPEST_TURN = 10.0  # deg; the touches would no longer have met the faces that they were meant for


async def find_part(
    arm: "Arm",
    touches: Sequence[Touch],
    frame: Pose,
    search: float,
    speed: float,
    wire_radius: float,
    tolerance: float,
    clearance: float,
) -> Pose:
    contacts = []
    for number, touch in enumerate(touches, 1):
        at = frame @ touch.at
        way = frame.matrix()[:3, :3] @ touch.direction / math.hypot(*touch.direction)
        start = Pose(*(-search * way).tolist()) @ at
        await arm.move_pose(start.backed_off(clearance))
        await arm.move_linear(start)
        try:
            x, y, z = (2 * search * way).tolist()
            found = await arm.touch(x, y, z, speed)
        except Failure as failure:
            raise Failure(failure.code, f"touch {number}: {failure.message}") from None
        await arm.move_linear(start)
        await arm.move_linear(start.backed_off(clearance))
        # The wire's side meets a face sooner than its middle would. Its end does not.
        across = math.sqrt(max(1 - float(way @ at.matrix()[:3, 2]) ** 2, 0.0))
        contacts.append(Contact(at[:3], way.tolist(), (found[:3] + way * wire_radius * across).tolist()))
    motion, miss = part_motion(contacts)
    if miss > tolerance:
        raise Failure(
            "bad_touches", f"the touches disagree by {miss:.2f} mm, so this is not the part as taught"
        )
    if (turn := max(map(abs, motion[3:]))) > _STEEPEST_TURN:
        raise Failure("bad_touches", f"the touches would have the part turned by {turn:.0f} degrees")
    return motion @ frame
