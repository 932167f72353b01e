"""The arm, and the devices that are wired to its controller."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import ClassVar

from bt_cell.core.devices import (
    ArmDriver,
    ArmOutput,
    ArmReading,
    Device,
    Finding,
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

from . import options as o
from .axes import AxisMap
from .controller import Controller
from .doctor import examine
from .link import Link
from .port import Port, SerialPort
from .stopping import halt, see_through

_TRIES_TO_OPEN = 100


class _OnController(Device):
    KIND: ClassVar[str]
    controller: Controller

    @classmethod
    def arm_of(cls, setup: Setup) -> str:
        return o.host_arm(setup.cell, cls.KIND, setup.name, setup.options)

    @classmethod
    def touches_hardware(cls, setup: Setup) -> bool:
        return not setup.simulate and o.arm_options(setup.cell, cls.arm_of(setup)).port != o.EMULATOR

    def open(self) -> None:
        key = (o.NAME, arm := self.arm_of(self.setup))
        if key not in self.setup.shared:
            self.setup.shared[key] = Controller(self.setup.cell, arm, self._open_port())
        self.controller = self.setup.shared[key]

    def _open_port(self) -> Port:
        arm = self.arm_of(self.setup)
        options = o.arm_options(self.setup.cell, arm)
        if self.touches_hardware(self.setup):
            return SerialPort(options.port, options.baud)
        from .emulator.wiring import EmulatorPort  # and with it the physics, which a check does not need

        return EmulatorPort(self.setup.world, arm)

    def _level(self, pin: str, now: float) -> bool | None:
        self.controller.poll(now)
        sample = self.controller.inputs.samples.get(pin)
        return None if sample is None else sample.value


class Arm(_OnController, ArmDriver):
    Options = o.ArmOptions

    @classmethod
    def arm_of(cls, setup: Setup) -> str:
        return setup.name

    @classmethod
    def problems(cls, setup: Setup) -> Iterator[str]:
        AxisMap(setup.options, len(setup.cell.arms[setup.name].home))
        for pin, uses in Counter(o.pins_on(setup.cell, setup.name)).items():
            if uses > 1 and not pin.startswith("in"):
                yield f"{pin} is given to {uses} signals. An output has one owner."

    def read(self, now: float) -> ArmReading:
        self.controller.poll(now)
        return self.controller.reading()

    def write(self, now: float, output: ArmOutput) -> None:
        self.controller.write_arm(output)

    def close(self) -> None:
        self.controller.close(virtual=not self.touches_hardware(self.setup))

    def diagnose(self) -> list[Finding]:
        return examine(
            self.setup.cell, self.setup.name, self._open_port, not self.touches_hardware(self.setup)
        )

    def make_safe(self) -> None:
        for tries_left in reversed(range(_TRIES_TO_OPEN)):
            try:
                link = Link(self._open_port(), poll_rate=200)
                break
            except OSError:  # the dead service may not have let go of it yet
                if not tries_left:
                    raise
                time.sleep(0.01)
        try:
            # Whether 0x9E has been sent already is not known, so it is left to the reset to drop the arc.
            if not see_through(link, halt(link, arc=False), timeout=3.0):
                raise OSError("the controller did not confirm its reset")
        finally:
            link.port.close()


class Safety(_OnController, SafetyDriver):
    KIND, Options = "safety", o.PinOptions

    def read(self, now: float) -> bool:
        self.controller.poll(now)
        return self.controller.estop


class Welder(_OnController, WelderDriver):
    KIND, Options = "welder", o.WelderOptions

    @classmethod
    def problems(cls, setup: Setup) -> Iterator[str]:
        if setup.options.keep_alive is None and cls.touches_hardware(setup):
            yield (
                "grblHAL leaves the arc on when its host dies. Name the 'keep_alive' output of the relay "
                f"that drops it, or accept that with 'keep_alive: {o.WAIVED}'."
            )
        for key in ("current", "voltage"):
            for name, schedule in setup.cell.schedules.items():
                if (output := getattr(setup.options, key)) and getattr(schedule, key) > output.full_scale:
                    yield f"the {key} of the schedule '{name}' is above 'full_scale'."

    def read(self, now: float) -> WelderReading:
        self.controller.poll(now)
        options, samples = self.setup.options, self.controller.inputs.samples

        def is_high(pin: str) -> bool:
            return self.controller.reads_pins and samples[pin].value  # not in a hold or an alarm

        gas = self.controller.torch.gas if options.gas_ok is None else is_high(options.gas_ok)
        return WelderReading(is_high(options.arc_ok), gas)

    def write(self, now: float, output: WelderOutput) -> None:
        options, controller = self.setup.options, self.controller
        for analog, value in ((options.current, output.current), (options.voltage, output.voltage)):
            if analog is not None:  # the firmware would cut the fraction off
                controller.set_output(analog.pin, round(value / analog.full_scale * analog.counts))
        controller.inputs.urgent = options.arc_ok if output.arc else None
        controller.write_torch(output.arc, output.gas, options.pins().get("keep_alive"))


class Gripper(_OnController, GripperDriver):
    KIND, Options = "gripper", o.GripperOptions
    _closed: bool | None = None  # an output cannot be read back

    def read(self, now: float) -> GripperReading | None:
        pin = self.setup.options.part
        holding = bool(self._closed) if pin is None else self._level(pin, now)
        return (
            None
            if holding is None
            else GripperReading(holding if self._closed is None else self._closed, holding)
        )

    def write(self, now: float, output: bool) -> None:
        self._closed = output
        self.controller.set_output(self.setup.options.close, output, once=True)


class ToolChanger(_OnController, ToolChangerDriver):
    KIND, Options = "tool_changer", o.ToolChangerOptions

    def read(self, now: float) -> bool | None:
        return self._level(self.setup.options.locked, now)

    def write(self, now: float, output: bool) -> None:
        self.controller.set_output(self.setup.options.unlock, not output, once=True)


class Io(_OnController, IoDriver):
    KIND, Options = "io", o.IoOptions

    @classmethod
    def problems(cls, setup: Setup) -> Iterator[str]:
        io, signals = setup.cell.io, setup.options.signals
        for kind, names in (("in", io.inputs), ("out", io.outputs)):
            for name in names:
                if not signals.get(name, "").startswith(kind):
                    yield f"'signals' needs a pin such as {kind}0 for '{name}'."
        for name in signals.keys() - {*io.inputs, *io.outputs}:
            yield f"'{name}' is in 'signals', but not among the inputs or outputs."

    def read(self, now: float) -> Mapping[str, bool]:
        levels = {
            name: self._level(self.setup.options.signals[name], now) for name in self.setup.cell.io.inputs
        }
        return {name: level for name, level in levels.items() if level is not None}

    def write(self, now: float, output: Mapping[str, bool]) -> None:
        for name, value in output.items():
            self.controller.set_output(self.setup.options.signals[name], value)
