"""One straight weld: in, gas, arc, travel, arc off, post-flow, out."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bt_cell.core.config import Schedule
from bt_cell.core.errors import Failure, unknown
from bt_cell.core.pose import Pose
from bt_cell.link import messages as m
from bt_cell.motion.follower import Follower
from bt_cell.motion.sprint import Plan
from bt_cell.motion.track import Track
from bt_cell.motion.tracking import SeamTracker
from bt_cell.service.arm import Arm, Steps
from bt_cell.service.core import Core, SafeStop
from bt_cell.service.interlocks import require, welder_is_free
from bt_cell.service.jobs.steps import pause, plan, travel, wait_for, wait_for_override

if TYPE_CHECKING:
    from bt_cell.motion.route import Route

_SHORTEST_SEAM = 1.0  # mm
_SLOWEST = 0.2  # mm/s
_APPROACH_SPEED = 100.0
_SCAN_SPEED = 25.0
_SCAN_MARGIN = 3.0  # mm before the seam's start at which the sensor begins to look
_GAS_TIMEOUT = 1.0


@dataclass(frozen=True)
class _Plan:
    over: Plan
    scan: Plan
    down: Plan
    seam: Track
    up: Plan


def weld(core: Core, arm: Arm, command: m.Weld) -> Steps:
    schedule = _schedule(core, command)
    schedule = schedule.model_copy(update={"speed": command.speed or schedule.speed})
    length = math.dist(command.start[:3], command.end[:3])
    if length < _SHORTEST_SEAM:
        raise Failure("seam_too_short", f"'from' and 'to' must be at least {_SHORTEST_SEAM:g} mm apart")
    if schedule.speed < _SLOWEST:
        raise Failure(
            "too_slow", f"at {schedule.speed:g} mm/s the arc would burn through. Is the unit right?"
        )
    tracker, lead_in = None, 0.0
    if command.track:
        if (sensor := core.cell.seam_sensor) is None:
            raise Failure("no_seam_sensor", "'track: true' needs a 'seam_sensor' in the cell file")
        period = 1 / core.cell.service.rate
        start = np.array(command.start[:3])
        tracker = SeamTracker(start, (command.end[:3] - start) / length, sensor.max_correction, period)
        lead_in = sensor.look_ahead + _SCAN_MARGIN
    moves = yield from plan(core, arm, _plan, command, lead_in, schedule.speed)
    seam = Follower(moves.seam)

    def look() -> None:
        if tracker is not None and core.seam:
            torch = arm.reported_tcp()
            for point in core.seam:
                tracker.see(torch[:3, :3] @ point + torch[:3, 3])

    def steer() -> None:
        if tracker is not None:
            look()
            try:
                tracker.aim(seam.along / moves.seam.length * length)
            except Failure as lost:
                raise SafeStop(lost.code, lost.message) from None

    yield from travel(core, arm, moves.over)
    yield from travel(core, arm, moves.scan, look)
    if tracker is not None:
        tracker.aim(0.0)
        arm.drive.tracker = tracker
    yield from travel(core, arm, moves.down)
    yield from _ignite(core, arm, schedule)
    yield from travel(core, arm, seam, steer, at_full_speed=True)
    core.welder.put_out(core.now)
    while core.welder.arm == arm.name:  # the gas shields the crater while it cools
        yield
    yield from travel(core, arm, moves.up)


def _schedule(core: Core, command: m.Weld) -> Schedule:
    schedules = core.cell.schedules
    if command.schedule is None and len(schedules) == 1:
        return next(iter(schedules.values()))
    if command.schedule is None:
        choices = (
            f"name one of {', '.join(schedules)}" if schedules else "add one to 'schedules' in the cell file"
        )
        raise Failure("no_schedule", f"a weld needs a 'schedule': {choices}")
    if command.schedule not in schedules:
        raise Failure("unknown_name", unknown("schedule", command.schedule, schedules))
    return schedules[command.schedule]


def _plan(route: "Route", command: m.Weld, lead_in: float, speed: float) -> _Plan:
    above = command.start.backed_off(command.clearance)
    if not lead_in and math.dist(route.pose[:3], command.start[:3]) < 0.01:
        above = command.start  # the tree has brought the torch here itself
    # The sensor looks ahead, so it sees the seam's first stretch only from before the start.
    back = np.subtract(command.start[:3], command.end[:3])
    over = route.swing_to(Pose(*(back / math.hypot(*back) * lead_in).tolist()) @ above)
    scan = route.line_to(above, _SCAN_SPEED)
    down = route.line_to(command.start, _APPROACH_SPEED)
    seam = route.line_to(command.end, speed)
    if seam.slowed:
        raise Failure("too_fast", f"the weld cannot hold {speed:g} mm/s: {seam.slowed}")
    up = route.line_to(command.end.backed_off(command.clearance), _APPROACH_SPEED)
    return _Plan(over, scan, down, seam, up)


def _ignite(core: Core, arm: Arm, schedule: Schedule) -> Steps:
    welder = core.welder
    yield from wait_for_override(core)
    require((welder_is_free,), core, arm)
    while welder.reading.arc_ok:  # the last arc's; the monitor stops the cell if it stays
        yield
    welder.open_gas(arm.name, schedule)
    if not (yield from wait_for(core, lambda: welder.reading.gas_ok, _GAS_TIMEOUT)):
        raise SafeStop("gas_loss", "the shielding gas did not start to flow")
    yield from pause(core, schedule.pre_flow)
    yield from wait_for_override(core)
    welder.arc = True
    if not (yield from wait_for(core, lambda: welder.reading.arc_ok, schedule.ignition_timeout)):
        raise SafeStop("no_ignition", f"the arc did not light within {schedule.ignition_timeout:g} s")
    welder.burning = True
