"""The simulated arm, welder, gripper, tool changer, I/O and emergency stop."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from bt_cell.core.devices import (
    ArmDriver,
    ArmOutput,
    ArmReading,
    Device,
    Errand,
    GripperDriver,
    GripperReading,
    IoDriver,
    SafetyDriver,
    Setup,
    ToolChangerDriver,
    WelderDriver,
    WelderOutput,
    WelderReading,
)
from bt_cell.sim.faults import ESTOP_TIME

if TYPE_CHECKING:  # checking a cell loads these drivers, but no physics
    from bt_cell.sim.world import World, WorldArm, WorldPart

_IGNITION_TIME = 0.1
_ARC_ESTABLISHED = 0.2  # an arc that went out sooner would be a failed ignition
_JAW_TIME = 0.2
_LOCK_TIME = 0.2
_IN_STAND = 2.0  # mm


class Simulated(Device):
    real = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.world: World = setup.world


class _Delayed:
    """A signal that follows its input after a time, as a valve or a cylinder does."""

    def __init__(self, value: bool, delay: float) -> None:
        self.value = self.wanted = value
        self._delay = delay
        self._due = 0.0

    def set(self, wanted: bool, now: float) -> None:
        if wanted != self.wanted:
            self.wanted, self._due = wanted, now + self._delay

    def changes(self, now: float) -> bool:
        if self.value == self.wanted or now < self._due:
            return False
        self.value = self.wanted
        return True


class SimArm(Simulated, ArmDriver):
    """An ideal arm: it is at each set-point at once, and it is always homed."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._arm = self.world.arms[setup.name]
        self._errand: Errand | None = None
        self._started = 0.0, self._arm.joints
        self._done: Errand | None = None
        self._touched: tuple[float, ...] | None = None

    def read(self, now: float) -> ArmReading:
        on_errand = self._errand is not None
        if self._errand is not None:
            self._run(self._errand, now)
        return ArmReading(
            self._arm.joints, self_driven=on_errand, errand_done=self._done, touched=self._touched
        )

    def write(self, now: float, output: ArmOutput) -> None:
        if output.errand is None:
            self._errand, self._arm.joints = None, output.joints
        elif output.errand not in (self._errand, self._done):
            self._errand, self._started = output.errand, (now, self._arm.joints)
            if output.errand.target is not None and self.world.touches(self._arm):
                self._errand, self._done, self._touched = None, output.errand, None

    def _run(self, errand: Errand, now: float) -> None:
        (since, start), self._touched = self._started, None
        share = min((now - since) / errand.seconds, 1.0) if errand.target else 1.0
        self._arm.joints = tuple(
            a + (b - a) * share for a, b in zip(start, errand.target or start, strict=True)
        )
        if errand.target and self.world.touches(self._arm):
            self._touched = self._arm.joints
        if share == 1 or self._touched:
            self._errand, self._done = None, errand


class SimSafety(Simulated, SafetyDriver):
    _pressed_until = -1.0

    def read(self, now: float) -> bool:
        if self.world.strikes("estop"):
            self._pressed_until = now + ESTOP_TIME
        return now < self._pressed_until


class SimWelder(Simulated, WelderDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._output = WelderOutput()
        self._lights_at = self._lit_at = math.inf
        self._gas_flows = False
        self._burning: WorldArm | None = None

    def read(self, now: float) -> WelderReading:
        if self._gas_flows and self.world.strikes("gas_loss"):
            self._gas_flows = False
        if now >= self._lights_at:
            self._lights_at, self._lit_at = math.inf, now
            self._light()
        if self._burning is not None:
            self.world.lay_metal(self._burning)
            if now >= self._lit_at + _ARC_ESTABLISHED and self.world.strikes("arc_loss"):
                self._go_out(now)
        return WelderReading(self._burning is not None, self._gas_flows)

    def write(self, now: float, output: WelderOutput) -> None:
        if output.gas != self._output.gas:
            self._gas_flows = output.gas
        if output.arc and not self._output.arc:
            self._lights_at = math.inf if self.world.strikes("no_ignition") else now + _IGNITION_TIME
            if not self.world.torch_arms() or not output.gas:
                self.world.incidents.append("the arc was switched on without a torch or without gas")
        elif self._output.arc and not output.arc:
            self._go_out(now)
        self._output = output

    def _light(self) -> None:
        arms = self.world.torch_arms()
        self._burning = next((arm for arm in arms if arm.name == self._output.arm), None)
        if self._burning is not None:
            self.world.start_bead(self._burning)

    def _go_out(self, now: float) -> None:
        if self._burning is not None:
            self.world.lay_metal(self._burning, last=True)
            self.world.arc_out_at = now
        self._burning, self._lights_at = None, math.inf


class SimGripper(Simulated, GripperDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._jaws = _Delayed(False, min(_JAW_TIME, setup.cell.tools[setup.name].grip_time / 2))
        self._part: WorldPart | None = None

    def read(self, now: float) -> GripperReading:
        if self._jaws.changes(now) and self._jaws.value:
            arm = self.world.arm_with(self.setup.name)
            if arm is not None and not self.world.strikes("grip_miss"):
                self._part = self.world.pick_up(arm)
        elif self._part is not None and (not self._jaws.value or self.world.strikes("part_drop")):
            self.world.let_go(self._part)
            self._part = None
        return GripperReading(self._jaws.value, self._part is not None)

    def write(self, now: float, output: bool) -> None:
        self._jaws.set(output, now)


class SimToolChanger(Simulated, ToolChangerDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._arm = self.world.arms[setup.name]
        self._lock = _Delayed(self._arm.tool is not None, _LOCK_TIME)

    def read(self, now: float) -> bool:
        if self._lock.changes(now):
            here = self._stand_here()
            if self._lock.value:
                self._arm.tool = None if self.world.strikes("tool_not_locked") else here
            elif self._arm.tool is not None:
                if self._arm.tool != here:
                    self.world.incidents.append(f"the tool '{self._arm.tool}' was dropped")
                self._arm.tool = None
        return self._arm.tool is not None

    def write(self, now: float, output: bool) -> None:
        self._lock.set(output, now)

    def _stand_here(self) -> str | None:
        position = self._arm.flange()[:3, 3]
        for name, tool in self.setup.cell.tools.items():
            if tool.stand is not None and math.dist(position, tool.stand[:3]) < _IN_STAND:
                return name
        return None


class SimIo(Simulated, IoDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._wiring = setup.cell.sim.inputs
        self._inputs = {name: _Delayed(False, 0) for name in setup.cell.io.inputs}
        for name, wired in self._wiring.items():
            self._inputs[name] = _Delayed(wired.value and not wired.after, wired.after)
            self._inputs[name].set(wired.value, 0.0)

    def read(self, now: float) -> Mapping[str, bool]:
        for signal in self._inputs.values():
            signal.changes(now)
        return {name: signal.value for name, signal in self._inputs.items()}

    def write(self, now: float, output: Mapping[str, bool]) -> None:
        for name, wired in self._wiring.items():
            if wired.follows is not None:
                self._inputs[name].set(output[wired.follows], now)


# What an emulated controller has on its pins.
BY_KIND: dict[str, type[Simulated]] = {
    "welder": SimWelder,
    "gripper": SimGripper,
    "tool_changer": SimToolChanger,
    "io": SimIo,
    "safety": SimSafety,
}
