"""A power source on the controller's digital and analog pins."""

from collections.abc import Iterator

from bt_cell.core.devices import Setup, WelderDriver, WelderOutput, WelderReading

from . import options as o
from .devices import OnController

_LEVELS = ("current", "voltage", "wire_feed")


class Welder(OnController, WelderDriver):
    KIND, Options = "welder", o.WelderOptions
    _lit_at = 0.0

    @classmethod
    def problems(cls, setup: Setup) -> Iterator[str]:
        options = setup.options
        if options.keep_alive is None and cls.touches_hardware(setup):
            yield (
                "grblHAL leaves the arc on when its host dies. Name the 'keep_alive' output of the relay "
                f"that drops it, or accept that with 'keep_alive: {o.WAIVED}'."
            )
        for name, schedule in setup.cell.schedules.items():
            for key, in_crater in zip(_LEVELS, schedule.crater, strict=True):
                if (output := getattr(options, key)) and max(
                    getattr(schedule, key), in_crater
                ) > output.full_scale:
                    yield f"the {key} of the schedule '{name}' is above 'full_scale'."
            if schedule.job >> len(options.job):
                yield f"the job of the schedule '{name}' needs {schedule.job.bit_length()} pins under 'job'."

    def read(self, now: float) -> WelderReading:
        controller, options = self.controller, self.setup.options
        controller.poll(now)

        def is_high(pin: str | None) -> bool:
            return pin is not None and controller.reads_pins and bool(controller.inputs.samples[pin].value)

        def measured(analog: o.CurrentInput | o.VoltageInput | None) -> float | None:
            """One from before this arc would be no measurement of it."""
            if analog is None or not controller.reads_pins:
                return None
            sample = controller.inputs.samples[analog.pin]
            return sample.value / analog.counts * analog.full_scale if sample.time > self._lit_at else None

        arc_ok = is_high(options.arc_ok)
        self._lit_at = self._lit_at if arc_ok else now
        # A wire that was stuck stays so while a stop or an alarm keeps the pins from being read.
        stuck = (
            options.wire_stuck in controller.inputs.samples
            and controller.inputs.samples[options.wire_stuck].value
        )
        return WelderReading(
            arc_ok,
            controller.torch.gas if options.gas_ok is None else is_high(options.gas_ok),
            measured(options.measured_current),
            measured(options.measured_voltage),
            bool(stuck),
            is_high(options.overheated),
            stops_wire=options.wire_feed is not None,
        )

    def write(self, now: float, output: WelderOutput) -> None:
        options, controller = self.setup.options, self.controller
        for key in _LEVELS:
            if (analog := getattr(options, key)) is not None:  # the firmware would cut the fraction off
                controller.set_output(
                    analog.pin, round(getattr(output, key) / analog.full_scale * analog.counts)
                )
        for pin, level in ((options.enable, output.enable), (options.retract, output.retract)):
            if pin is not None:
                controller.set_output(pin, level)
        for bit, pin in enumerate(options.job):
            controller.set_output(pin, output.job >> bit & 1)
        controller.inputs.urgent = options.arc_ok if output.arc else None
        controller.write_torch(output.arc, output.gas, self._keep_alive)

    def open(self) -> None:
        super().open()
        options = self.setup.options
        self._keep_alive = options.pins().get("keep_alive")
        self.controller.inputs.not_with_arc |= {options.wire_stuck}
        self.controller.inputs.only_with_arc |= {
            pin for pin in options.pins().values() if pin.startswith("ain")
        }
