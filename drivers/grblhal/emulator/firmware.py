"""The firmware's main loop: bytes in, bytes out, on whatever clock it is given."""

import re

from ..protocol import AXES
from . import gcode, system
from .machine import BUFFER_SIZE, Machine, Modes, Wait
from .settings import Refused, Settings

_REAL_TIME = re.compile(rb"([?!~\x18\x19\x80-\xbf])")
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_LINE = 256
_STEP = 0.001
_BANNER = "GrblHAL 1.1f ['$' or '$HELP' for help]"
_FEED_STEPS = {0x91: 0.1, 0x92: -0.1, 0x93: 0.01, 0x94: -0.01}


class Firmware:
    def __init__(self, settings: Settings, ports: tuple[int, int, int, int] = (4, 4, 1, 2)) -> None:
        self.machine = Machine(settings, ports)
        self.overflowed = False
        self._buffer = bytearray()
        self._line_end = b""
        self._error = 0  # the latch: later G-code gets this code too
        self._asked: list[bool] = []  # status reports that are due, and whether each is full
        self._closed_before: set[str] = set()
        self._spindle_stop = False
        self._idle_since = 0.0
        self._in_line = False
        self._lost = False
        self._deaf = False  # between a reset and its banner
        self._main = self._boot()

    def receive(self, data: bytes) -> None:
        for index, part in enumerate(_REAL_TIME.split(data)):
            if index % 2:
                self._real_time(part[0])
            else:
                room = BUFFER_SIZE - 1 - len(self._buffer)
                self._buffer += part[:room]
                self.overflowed = self.overflowed or len(part) > room
        self._turn()

    def take(self) -> bytes:
        sent = bytes(self.machine.sent)
        self.machine.sent.clear()
        return sent

    def advance(self, now: float) -> None:
        machine, planner = self.machine, self.machine.planner
        self._watch_inputs()
        while (left := now - machine.now) > 1e-9:
            # The planner is exact over any span; only a line that waits needs to look each millisecond.
            step = min(left, _STEP) if self._in_line or machine.paused else left
            planner.running = planner.running or (
                planner.busy and not planner.holding and machine.state != "Alarm"
            )
            planner.advance(step)
            machine.now += step
            self._turn()

    def _turn(self) -> None:
        machine, planner = self.machine, self.machine.planner
        if machine.state == "Jog" and not planner.running and (planner.holding or not planner.busy):
            planner.clear()
            machine.state = "Idle"
        if machine.paused is None:
            next(self._main)
        elif not planner.running:
            if machine.paused == "Door":
                machine.switch_off()
            if self._spindle_stop:  # it waits until the hold is complete
                machine.pins.spindle = False
        if self._asked and machine.now >= machine.silent_until - 1e-9:
            machine.report_status(any(self._asked), BUFFER_SIZE - 1 - len(self._buffer))
            self._asked = []
        self._power_motors()

    def _power_motors(self) -> None:
        machine, settings = self.machine, self.machine.settings
        if machine.planner.running:
            self._idle_since, machine.pins.motors = machine.now, True
        elif self._idle_since and machine.now - self._idle_since >= settings[1] / 1000:
            kept = settings[37] == (1 << settings.axes) - 1
            machine.pins.motors = kept or (settings[1] == 255 and not machine.critical)

    def _watch_inputs(self) -> None:
        machine = self.machine
        if machine.pins.closed == self._closed_before:
            return
        new, self._closed_before = machine.pins.closed - self._closed_before, set(machine.pins.closed)
        if "E" in new:
            self._main = self._critical(10, self._kill())
        elif new & set(AXES) and machine.settings.bit(21, 0) and machine.state not in ("Home", "Alarm"):
            self._main = self._critical(1, self._kill())
        for pin, byte in (("D", 0x84), ("H", ord("!")), ("R", 0x18)):
            if pin in new:
                self._real_time(byte)

    def _real_time(self, byte: int) -> None:
        machine, planner = self.machine, self.machine.planner
        if byte in (ord("?"), 0x80, 0x87):
            self._asked.append(byte == 0x87)
        elif byte == 0x18:
            if "E" not in machine.pins.closed and not self._deaf:
                self._main = self._reset()
        elif byte == 0x19:
            self._main = self._stop()
        elif byte in (ord("!"), 0x82, 0x84) and machine.state == "Idle":
            machine.paused = "Door" if byte == 0x84 else machine.paused or "Hold"
            planner.holding = True
            if byte == 0x84:
                machine.say("[MSG:Check Door]")
        elif byte in (ord("~"), 0x81):
            self._resume()
        elif byte == 0x83:
            machine.report_modes()
        elif byte == 0x85:
            self._buffer.clear()
            self._error, planner.holding = 0, planner.holding or machine.state == "Jog"
        elif byte == 0x9E and machine.paused == "Hold" and machine.modes.spindle != "M5":
            self._spindle_stop = not self._spindle_stop
            machine.pins.spindle = machine.pins.spindle or not self._spindle_stop
        elif byte == 0xA0 and machine.state == "Idle":
            machine.pins.flood = not machine.pins.flood
            machine.modes.flood = machine.modes.flood if machine.paused else machine.pins.flood
        elif byte == 0x90 or byte in _FEED_STEPS:
            planner.feed_override = (
                min(max(planner.feed_override + _FEED_STEPS[byte], 0.1), 2) if byte != 0x90 else 1
            )

    def _resume(self) -> None:
        """Cycle start brings back the spindle and the coolant: with a torch on them, the arc."""
        machine, pins, modes = self.machine, self.machine.pins, self.machine.modes
        if machine.state == "Tool":
            machine.state = "Idle"
            self._asked.append(False)
        elif machine.paused and not machine.planner.running and "D" not in pins.closed:
            if machine.paused == "Hold":
                machine.say(*["[MSG:Restoring spindle]"] * self._spindle_stop, "[MSG:]")
            pins.spindle, pins.flood, pins.mist = modes.spindle != "M5", modes.flood, modes.mist
            machine.paused, machine.planner.holding, self._spindle_stop = None, False, False

    def _kill(self) -> bool:
        """Stop the motors dead and the spindle with them. Tell whether that has lost the position."""
        machine = self.machine
        lost = machine.planner.running or machine.state == "Home"
        machine.planner.clear()
        machine.switch_off()
        machine.paused, self._spindle_stop, machine.silent_until = None, False, 0.0
        return lost

    def _boot(self) -> Wait:
        """G92 and the tool's length offset outlast this, although `$G` then says G49."""
        machine = self.machine
        machine.modes, machine.last_input, machine.critical = Modes(), None, False
        machine.planner.feed_override = 1.0
        self._buffer.clear()
        self._error, self._deaf = 0, False
        machine.say("", _BANNER)
        if "E" in machine.pins.closed or machine.must_home:
            estop = "E" in machine.pins.closed
            yield from machine.raise_alarm(10 if estop else 11)
            machine.say(
                "[MSG:Emergency stop - clear, then reset to continue]"
                if estop
                else "[MSG:Homing cycle required]"
            )
        elif machine.state == "Alarm":
            machine.say("[MSG:'$H'|'$X' to unlock]")
        else:
            machine.state = "Idle"
            if "D" in machine.pins.closed:
                self._real_time(0x84)
        yield from self._read_lines()

    def _reset(self) -> Wait:
        code, self._deaf = 6 if self.machine.state == "Home" else 3, True
        lost = self._kill()
        return self._reboot(code if lost else None)

    def _reboot(self, alarm: int | None) -> Wait:
        if (self._lost or alarm is not None) and self.machine.settings.bit(676, 0):
            self.machine.homed = 0
        self._lost = False
        self.machine.homed &= self.machine.homing_mask  # so a manual homing outlasts no reset
        if alarm is not None:
            yield from self.machine.raise_alarm(alarm)
        yield from self._boot()

    def _critical(self, alarm: int, lost: bool) -> Wait:
        machine = self.machine
        self._deaf, machine.critical = True, True
        self._lost = lost  # it calls itself homed until the reset
        yield from machine.raise_alarm(alarm)
        machine.say(
            "[MSG:Emergency stop - clear, then reset to continue]"
            if alarm == 10
            else "[MSG:Reset to continue]"
        )
        self._buffer.clear()
        self._deaf = False
        yield from self._read_lines()

    def _brake(self) -> Wait:
        self.machine.planner.holding, self._in_line = True, True
        while self.machine.planner.running:
            yield

    def _stop(self) -> Wait:
        self.machine.paused = None
        self._buffer.clear()
        return self._finish_stop()

    def _finish_stop(self) -> Wait:
        machine = self.machine
        yield from self._brake()
        self._kill()
        machine.modes, self._error = Modes(length_offset=machine.modes.length_offset), 0
        if not machine.must_home:
            machine.state = "Idle"
            machine.say("[MSG:Stop]")
        yield from self._read_lines()

    def _read_lines(self) -> Wait:
        while True:
            self._in_line = False
            while (end := _LINE_END.search(self._buffer)) is None:
                yield
            line, ending = self._buffer[: end.start()].decode("latin-1").strip(), bytes(end[0])
            del self._buffer[: end.end()]
            if not line and self._line_end not in (b"", ending):  # the second half of CR LF
                self._line_end = b""
                continue
            self._line_end, self._in_line = ending, True
            try:
                yield from self._execute(line)
            except gcode.SoftLimit:
                yield from self._brake()
                yield from self._critical(2, self._kill())
            except system.HomingFailed:
                self._kill()
                yield from self._reboot(9)
            self.machine.say(f"error:{self._error}" if self._error else "ok")

    def _execute(self, line: str) -> Wait:
        machine, is_gcode = self.machine, False
        try:
            if len(line) > _LONGEST_LINE:
                raise Refused(11)
            if line.startswith("$"):
                yield from system.execute(machine, line)
            elif line and machine.state in ("Alarm", "Jog"):
                raise Refused(9)
            elif line and self._error not in (0, 40):
                return
            elif line:
                is_gcode = True
                yield from gcode.execute(machine, line)
            self._error = 0
        except Refused as refusal:
            self._error = refusal.code
            if is_gcode:  # so the LF of a CR LF counts as an empty line, and clears the latch
                self._line_end = b""
