"""One controller, shared by the arm and the devices that are wired to it.

At most one task runs: connecting, a stop, homing, a touch, or telling of a tool. With none, it streams.
"""

import math
from collections.abc import Iterator

from bt_cell.core.config import CellConfig
from bt_cell.core.devices import ArmOutput, ArmReading, Errand, Finding
from bt_cell.core.errors import Failure

from . import codes, errands
from . import protocol as p
from .axes import Scale, Steps
from .checks import Checks
from .identity import Identity, identify
from .link import Line, Link, Task
from .options import pins_on
from .port import Port
from .signals import Inputs, Outputs
from .stopping import halt, see_through
from .stream import Stream
from .torch import Torch

_SILENCE = 0.5
_FIRST_SILENCE = 4.0  # some boards boot when their port is opened
# A reset forgets G43 but leaves its offset in force, and G92's too.
_MODES = ("G21G90G54G49G93", "G92.1")
_HOMING_TIME = 300.0  # by default it answers nothing meanwhile


class Controller:
    def __init__(self, cell: CellConfig, arm: str, port: Port) -> None:
        self.checks = Checks(cell, arm)
        self.link = Link(port, self.checks.options.poll_rate)
        self.link.on_reply = self._take
        self.inputs = Inputs(self.link, (pin for pin in pins_on(cell, arm) if pin.startswith("in")))
        self.outputs = Outputs(self.link)
        self.torch = Torch(self.link, self.outputs)
        self.scale = Scale([1.0] * self.checks.count)
        self.position: Steps = ()  # where the motors are, or will be when the stream has run
        self.estop = False
        self.homed = False
        self._joints = cell.arms[arm].home
        self._connected = False
        self._unfit: Failure | None = None
        self._events: list[Failure] = []
        self._stream: Stream | None = None
        self._tool: int | None = None  # as the controller knows it
        self._wanted_tool = cell.tool_number(cell.arms[arm].tool)
        self._errand: Errand | None = None
        self._errand_done: Errand | None = None
        self._touched: tuple[float, ...] | None = None
        self._outputs_held = False
        self._polled_at = -1.0
        self._task: Task[None] | None = self._connect()
        self._stopping = True
        self._self_driven = True

    @property
    def takes_lines(self) -> bool:
        return self._task is None and self._unfit is None and self.homed

    @property
    def reads_pins(self) -> bool:
        return not self._stopping and self.homed

    @property
    def _must_tell_tool(self) -> bool:
        return self.takes_lines and self._tool != self._wanted_tool

    @property
    def _homing(self) -> bool:
        return self._errand is not None and self._errand.target is None

    def poll(self, now: float) -> None:
        if now == self._polled_at:
            return
        self._polled_at, link = now, self.link
        link.poll(now)
        self._watch_link()
        self._step_task()
        if self.takes_lines:
            self.inputs.ask()
        link.ask_for_status()

    def reading(self) -> ArmReading:
        faults, self._events = (*self._events, *self._lasting_faults()), []
        self_driven, self._self_driven = self._self_driven, self._stopping or self._errand is not None
        waits_for_a_person = self.link.status is not None and self.link.status.has_stopped and bool(faults)
        return ArmReading(
            self._joints,
            connected=self._connected,
            settled=self._stream is None
            and (self._task is None or waits_for_a_person)
            and not self._must_tell_tool,
            homed=self.homed,
            queue_time=self.checks.options.queue,
            self_driven=self_driven,
            errand_done=self._errand_done,
            touched=self._touched,
            faults=faults,
        )

    def write_arm(self, output: ArmOutput) -> None:
        self._outputs_held, self._wanted_tool = self._outputs_held and output.stop, output.tool
        if self._stopping:
            return
        if self._errand is not None:
            if output.stop or output.errand is not self._errand:
                self.stop()
        elif output.errand is not None and output.errand is not self._errand_done and self._task is None:
            self._errand, self._self_driven, self._task = output.errand, True, self._run_errand(output.errand)
        elif output.ahead or self._stream is not None:
            self._write_stream(output)
        elif self._must_tell_tool:
            self._task = self._tell_tool(output.tool)
        if self.takes_lines and not self._outputs_held:
            self.outputs.flush()

    def write_torch(self, arc: bool, gas: bool, keep_alive: str | None) -> None:
        self.torch.wants_gas = gas
        if self.torch.arc and not arc and (self._stream is not None or self._task is not None):
            self.stop()
        elif self.takes_lines:
            if arc and keep_alive is not None:
                self.torch.keep_alive(keep_alive)
            if self._stream is None:
                if arc:
                    self.outputs.flush()  # current and voltage
                self.torch.switch(arc)

    def set_output(self, pin: str, value: int) -> None:
        """In mid-move, write when the motors reach the set-point that is due now."""
        self.outputs.set(
            pin, value, self.link.now + (0.0 if self._stream is None else self._stream.lag.seconds)
        )

    def stop(self, cause: Failure | None = None) -> None:
        if cause is not None:
            self._events.append(cause)
        if not self._stopping:
            self._begin(self._recover(self._homing))
            self._step_task()

    def close(self, virtual: bool) -> None:
        active = self._stream or self._errand or self.torch.arc or self.torch.gas or self._stopping
        if active and self.link.port.is_open and not self.estop:
            self.link.on_reply = lambda reply, line: None
            # If a stop is under way its 0x9E has been sent, and a second would undo it.
            see_through(
                self.link, halt(self.link, self.torch.arc and not self._stopping, self._homing), 3.0, virtual
            )
        self.link.port.close()

    def _begin(self, task: Task[None]) -> None:
        self._task, self._stream, self._errand = task, None, None
        self._stopping = self._self_driven = True
        self.inputs.forget()

    def _step_task(self) -> None:
        if (task := self._task) is None:
            return
        try:
            next(task)
        except StopIteration:
            self._task, self._errand, self._stopping = None, None, False
        except Failure as failure:
            self._stopping = False
            self.stop(failure)

    def _write_stream(self, output: ArmOutput) -> None:
        if output.stop:
            self.stop()
            return
        try:
            if not self.takes_lines:
                raise Failure("not_ready", "a move was sent to a controller that cannot take one")
            axes = self.checks.map
            self._stream = self._stream or Stream(self.link, axes, self.scale, self.position, output.ahead[0])
            self._stream.extend(output.ahead, output.more_follow)
            self.position = self._stream.target
        except Failure as failure:
            self.stop(failure)

    def _watch_link(self) -> None:
        link = self.link
        allowed = _HOMING_TIME if self._homing else _SILENCE if self._connected else _FIRST_SILENCE
        if not link.port.is_open:
            link.heard_at = link.listened
        elif link.listened - link.heard_at > allowed:
            link.give_up(f"it has said nothing for {allowed:g} s")
        if link.broken is not None:
            why, link.broken = link.broken, None
            self._unfit = Failure("serial_loss", f"the link to the controller is lost: {why}")
            self._connected, self.homed, self._outputs_held = False, False, True
            self._begin(self._connect())
        elif self._task is None and (line := link.oldest) and link.listened - line.sent_at > _SILENCE:
            self.stop(Failure("controller_error", f"the controller has not answered '{line.text}'"))

    def _lasting_faults(self) -> Iterator[Failure]:
        if self.estop:
            yield Failure("estop", "the emergency stop is pressed")
        if (status := self.link.status) is not None:
            if status.state == "Door" and status.substate != 0:
                yield Failure("door_open", "the door is open")
            if "F" in status.pins:
                yield Failure("controller_alarm", "a motor reports a fault")
        if self._unfit is not None:
            yield self._unfit

    def _take(self, reply: p.Reply, line: Line | None) -> None:
        if isinstance(reply, p.Status):
            self._take_status(reply)
        elif isinstance(reply, p.Error) and line is not None and not line.may_fail and not self._stopping:
            # Later lines get the same code, and only this one is at fault.
            self.stop(
                Failure("controller_error", f"'{line.text}' was refused with {codes.error_text(reply.code)}")
            )
        elif isinstance(reply, p.Banner) and not self._stopping:
            self.homed = False  # until the controller says otherwise
            self.stop(Failure("controller_reset", "the controller restarted by itself"))
        elif isinstance(reply, p.Alarm) and reply.code != codes.MUST_HOME:
            if reply.code in (codes.PROBE_IN_CONTACT, codes.PROBE_MISSED) and self._errand is not None:
                return
            self.homed, self.estop = False, self.estop or reply.code == codes.EMERGENCY_STOP
            message = f"the controller raised {codes.alarm_text(reply.code)}. The arm must be homed again"
            self.stop(None if reply.code == codes.EMERGENCY_STOP else Failure("controller_alarm", message))

    def _take_status(self, status: p.Status) -> None:
        self.estop = "E" in status.pins
        try:
            self.inputs.take(status)
        except Failure as failure:
            self.stop(failure)
        if status.position is None or len(status.position) != self.checks.count:
            return
        steps = self.scale.steps(status.position)
        if self._connected and status.state != "Home":
            self._joints = self.checks.map.joints(self.scale.degrees(steps))
        if self._stopping or self._unfit is not None:
            return
        try:
            if status.state == "Door":
                raise Failure("door_open", "the door was opened")
            if self._errand is None and self.homed:
                self._hold_against_plan(status, steps)
        except Failure as failure:
            self.stop(failure)

    def _hold_against_plan(self, status: p.Status, steps: Steps) -> None:
        if status.state == "Hold":
            raise Failure("feed_hold", "the controller's feed hold was pressed")
        if status.state not in ("Idle", "Run"):
            raise Failure("controller_alarm", f"the controller went into the state {status.state} by itself")
        if self._stream is not None:
            if self._stream.has_arrived(steps, status.state == "Idle"):
                self._stream = None
        elif self._task is None and math.dist(steps, self.position) > self.scale.blur * len(steps):
            raise Failure("following_error", "the controller has moved the arm without being told to")

    def _connect(self) -> Task[None]:
        """Whatever the controller was doing, stop it first: the last host may have died with the arc lit."""
        link = self.link
        while not link.port.is_open:
            yield
        yield from halt(link, arc=False)
        self.torch.after_reset()
        yield from self._wait_for_closed_door()
        yield from identify(link, identity := Identity())
        if errors := [finding for finding in self.checks.of_controller(identity) if finding.is_error]:
            self._refuse(errors)
            return
        link.buffer_size, self.scale = identity.buffer_size, Scale(identity.per_axis(100))
        self.torch.full_speed, self._unfit, self._tool = identity.bits(30), None, None
        yield from self._set_up()
        self._connected = self._unfit is None

    def _recover(self, homing: bool) -> Task[None]:
        yield from halt(self.link, self.torch.arc, homing)
        self.torch.after_reset()
        yield from self._wait_for_closed_door()
        yield from self._set_up()

    def _wait_for_closed_door(self) -> Task[None]:
        """After a door only `~` or a reset leads on."""
        link = self.link
        while (yield from link.fresh_full_status()).state == "Door":
            while link.status is None or "D" in link.status.pins:
                yield
            yield from halt(link, arc=False)
            self.torch.after_reset()

    def _set_up(self) -> Task[None]:
        """An alarm is never unlocked: the controller may call itself homed although the arm has slipped."""
        link = self.link
        self.outputs.forget()
        status = yield from link.fresh_full_status()
        # Any reset makes the firmware forget a manual homing, so across our own clean ones we remember it.
        homed = status.homed or (self.homed and self.checks.options.homing == "manual")
        if status.state == "Idle" and homed:
            link.at_once(p.FULL_FEED)
            for text in ("", *_MODES):  # an empty line clears the error latch
                if (error := (yield from link.run(text, may_fail=True)).error) is not None:
                    self._refuse(
                        [Finding(f"'{text}' was refused with {codes.error_text(error)}", "Check the build.")]
                    )
            status = yield from link.fresh_full_status()
            if errors := list(self.checks.of_status(status)):
                self._refuse(errors)
            asked_at = link.now
            while (
                not self.inputs.all_read_since(asked_at)
                and link.status is not None
                and link.status.state == "Idle"
            ):
                self.inputs.ask()
                yield
        self.homed = status.state == "Idle" and homed
        self.position = self.scale.steps(status.position or ())
        self._joints = self.checks.map.joints(self.scale.degrees(self.position))

    def _refuse(self, errors: list[Finding]) -> None:
        more = f" 'bt-cell doctor' lists {len(errors) - 1} more." if len(errors) > 1 else ""
        self._unfit = Failure("controller_setup", f"{errors[0].problem}. {errors[0].fix.rstrip('.')}.{more}")

    def _tell_tool(self, number: int) -> Task[None]:
        """The TCP lives in the host's kinematics, so the controller learns the number and no offset."""
        with_macro = self.checks.options.m6 and self._tool is not None and number > 0
        for text in ("G49", *([f"M6T{number}", f"G43H{number}", "G93"] if with_macro else [f"M61Q{number}"])):
            yield from self.link.run(text)
        self._tool = number
        for finding in self.checks.of_status((yield from self.link.fresh_full_status())):
            raise Failure("controller_setup", f"{finding.problem} after the tool change")

    def _run_errand(self, errand: Errand) -> Task[None]:
        if errand.target is None:
            yield from errands.home(self.link)
            touched = None
        else:
            target = self.scale.steps(self.checks.map.axes(errand.target))
            touched = yield from errands.touch(self.link, self.scale, self.position, target, errand.seconds)
        yield from self._set_up()
        self._errand_done, self._touched = errand, touched and self.checks.map.joints(touched)
