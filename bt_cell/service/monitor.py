"""What stops the cell. These are tested in every cycle, whatever a job or a tree does."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from bt_cell.core.errors import Failure
from bt_cell.core.state import ArmStatus, Mode
from bt_cell.link.messages import HEARTBEAT_TIMEOUT
from bt_cell.service.cycle import Readings

if TYPE_CHECKING:
    from bt_cell.service.core import Core

# Transfers of metal interrupt the current for milliseconds, so a lost arc is one that stays away.
_ARC_LOSS_AFTER = 0.05
_ARC_AT_STANDSTILL = 0.5
_NOT_YET_UP = (ArmStatus.DISCONNECTED, ArmStatus.CONNECTING)


class Monitor:
    def __init__(self, core: "Core") -> None:
        self._core = core
        self._arc_seen_at = 0.0
        self._torch_moved_at = 0.0
        self._torch_joints: tuple[float, ...] = ()

    def hazards(self, readings: Readings, gap: float) -> Iterator[Failure]:
        core = self._core
        if core.estop:
            yield Failure("estop", "the emergency stop is pressed")
        for message in readings.broken:
            yield Failure("device_fault", message)
        # Heartbeats that queued up while the service stood still would hide that nothing was being watched.
        if gap >= HEARTBEAT_TIMEOUT and (core.watchdog.alive or core.busy):
            yield Failure("overrun", f"the service stood still for {gap * 1000:.0f} ms")
        if core.watchdog.trips(core.now):
            yield Failure("heartbeat_lost", f"no heartbeat came for {HEARTBEAT_TIMEOUT * 1000:.0f} ms")
        for arm in core.arms.values():
            if not arm.reading.connected and arm.status not in _NOT_YET_UP:
                yield Failure("arm_disconnected", f"the link to the arm '{arm.name}' is lost")
            if arm.tool is not None and not arm.locked and arm.docked_at is None and arm.job is not None:
                yield Failure("tool_not_locked", f"the lock has let go of '{arm.tool}'")
        for name, gripper in core.grippers.items():
            if gripper.carrying and not gripper.reading.holding:
                yield Failure("part_drop", f"the part has left '{name}'")
            gripper.carrying = bool(gripper.closed) and gripper.reading.holding
        yield from self._burning_arc()

    def _burning_arc(self) -> Iterator[Failure]:
        core, welder = self._core, self._core.welder
        if not welder.burning or welder.arm is None:
            self._arc_seen_at = self._torch_moved_at = core.now
            return
        joints = core.arms[welder.arm].reading.joints
        if joints != self._torch_joints:
            self._torch_joints, self._torch_moved_at = joints, core.now
        if welder.reading.arc_ok:
            self._arc_seen_at = core.now
        if core.now - self._arc_seen_at > _ARC_LOSS_AFTER:
            yield Failure("arc_loss", "the arc went out in the middle of the weld")
        if core.now - self._torch_moved_at > _ARC_AT_STANDSTILL:
            yield Failure("arc_at_standstill", "the arc was burning while the arm stood still")


def arc_hazard(core: "Core") -> Failure | None:
    """Say why the arc may not be on in this cycle, if it may not."""
    arm = core.arms.get(core.welder.arm or "")
    if arm is None or not core.welder.reading.gas_ok:
        return Failure("gas_loss", "the shielding gas is not flowing")
    if arm.kind != "torch" or not arm.locked or arm.mode is not Mode.WELDING:
        return Failure("arc_interlock", "the arc needs a locked torch and welding mode")
    if not core.watchdog.alive:
        return Failure("arc_interlock", "the arc needs a live heartbeat")
    return None
