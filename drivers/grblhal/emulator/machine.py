"""The firmware's state: its pins, its modal G-code state, and the reports that it gives of them."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field

from ..protocol import AXES
from .planner import Planner
from .settings import Settings

Wait = Generator[None, None, None]
BUFFER_SIZE = 1024
TOOLS = 8
WORK_SYSTEMS = ("G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3", "G28", "G30")


@dataclass
class Pins:
    """What the board drives, and what the world outside drives."""

    outputs: list[bool]
    analog: list[int]
    inputs: list[bool]
    analog_inputs: dict[int, int] = field(default_factory=dict)
    spindle: bool = False
    flood: bool = False
    mist: bool = False
    motors: bool = True
    closed: set[str] = field(default_factory=set)  # limit and control inputs, by their letters in `Pn:`
    probe: Callable[[], bool] = lambda: False


@dataclass
class Modes:
    """What a reset sets back."""

    motion: str = "G0"
    distance: str = "G90"
    feed_mode: str = "G94"
    length_offset: str = "G49"
    spindle: str = "M5"
    mist: bool = False
    flood: bool = False
    feed: float = 0.0
    speed: float = 0.0
    line: int | None = None
    with_next_block: list[Callable[[], None]] = field(default_factory=list)


class Machine:
    def __init__(self, settings: Settings, ports: tuple[int, int, int, int]) -> None:
        zeros = [0.0] * settings.axes
        self.settings = settings
        self.ports = ports  # digital in, digital out, analog in, analog out
        self.pins = Pins([False] * ports[1], [0] * ports[3], [False] * ports[0])
        self.planner = Planner(settings)
        self.modes = Modes()
        self.now = 0.0
        self.state = "Idle"  # Run, Hold and Door are derived
        self.alarm = 0
        self.critical = False  # only a reset leads on
        self.paused: str | None = None  # Hold or Door
        self.homed = 0  # a bit for each axis
        self.home_position = list(zeros)
        self.origin = [0] * settings.axes  # the steps that the motors have made when MPos is zero
        self.switches: list[int | None] = [None] * settings.axes  # where homing finds them, in steps made
        self.tool = 0
        self.startup_lines = ["", ""]
        self.tools = {number: list(zeros) for number in range(1, TOOLS + 1)}
        self.work, self.g92, self.tool_offset = list(zeros), list(zeros), list(zeros)
        self.probed, self.probe_hit = list(zeros), False
        self.last_input: int | None = None
        self.input_is_new = False
        self.silent_until = 0.0
        self.sent = bytearray()
        self._reports = 0

    @property
    def position(self) -> list[float]:
        return self.degrees(self.planner.position)

    @property
    def steps_made(self) -> list[int]:
        return [count + origin for count, origin in zip(self.planner.position, self.origin, strict=True)]

    @property
    def offset(self) -> list[float]:
        return [sum(parts) for parts in zip(self.work, self.g92, self.tool_offset, strict=True)]

    @property
    def homing_mask(self) -> int:
        mask = 0
        for number in range(44, 50):
            mask |= int(self.settings[number])
        return mask

    @property
    def is_homed(self) -> bool:
        needed = self.homing_mask or (1 << self.settings.axes) - 1
        return self.homed & needed == needed

    @property
    def must_home(self) -> bool:
        return (
            self.settings.bit(22, 0)
            and self.settings.bit(22, 2)
            and bool(self.homing_mask)
            and not self.is_homed
        )

    def degrees(self, steps: Iterable[int]) -> list[float]:
        return [count / each for count, each in zip(steps, self.settings.per_axis(100), strict=True)]

    def steps(self, degrees: Iterable[float]) -> list[int]:
        return [round(value * each) for value, each in zip(degrees, self.settings.per_axis(100), strict=True)]

    def say(self, *lines: str) -> None:
        for line in lines:
            self.sent += line.encode("latin-1") + b"\r\n"

    def sleep(self, seconds: float) -> Wait:
        until = self.now + seconds - 1e-9
        while self.now < until:
            yield

    def drain(self) -> Wait:
        while self.planner.busy:
            yield

    def raise_alarm(self, code: int) -> Wait:
        """Every alarm is followed by 100 ms of silence."""
        self.state, self.alarm, self.paused, self.silent_until = "Alarm", code, None, self.now + 0.1
        self.say(f"ALARM:{code}")
        yield from self.sleep(0.1)

    def switch_off(self) -> None:
        """Auxiliary outputs stay as they are."""
        self.pins.spindle = self.pins.flood = self.pins.mist = False

    def report_status(self, full: bool, free_bytes: int) -> None:
        settings, planner, pins = self.settings, self.planner, self.pins
        self._reports += 1
        shown = (
            self.position
            if settings.bit(10, 0)
            else [a - b for a, b in zip(self.position, self.offset, strict=True)]
        )
        line = planner.blocks[0].line if planner.blocks else self.modes.line
        closed = ("P" if pins.probe() else "") + "".join(pin for pin in AXES + "RHSDEF" if pin in pins.closed)
        spindle = f"{self.modes.speed:.0f}" if pins.spindle else "0"
        homed = f"{self.is_homed:d}" + (f",{self.homed}" if settings.bit(22, 1) else "")
        fields = (
            (True, f"{'MPos' if settings.bit(10, 0) else 'WPos'}:{axis_values(shown)}"),
            (settings.bit(10, 1), f"Bf:{int(settings[398]) - len(planner.blocks)},{free_bytes}"),
            (settings.bit(10, 2) and line, f"Ln:{line}"),
            (settings.bit(10, 3), f"FS:{planner.speed * 60:.0f},{spindle}"),
            (settings.bit(10, 4) and closed, f"Pn:{closed}"),
        )
        parts = [self._state_text(full), *(text for wanted, text in fields if wanted)]
        if settings.bit(10, 5) and (full or self._reports % 10 == 2):
            parts.append(f"WCO:{axis_values(self.offset)}")
        if full:
            accessories = "S" * pins.spindle + "F" * pins.flood + "M" * pins.mist
            overrides = [f"Ov:{planner.feed_override * 100:.0f},100,100"] if settings.bit(10, 6) else []
            parts += [
                "WCS:G54",
                *overrides,
                f"A:{accessories}",
                "Sc:",
                "MPG:0",
                f"H:{homed}",
                f"T:{self.tool}",
            ]
            parts += ["P:0", "TLR:0"]
        if self.last_input is not None and (full or self.input_is_new):
            parts.append(f"In:{self.last_input}")
            self.input_is_new = False
        self.say(f"<{'|'.join(parts + (['FW:grblHAL', *['$C:1'] * self.critical] if full else []))}>")

    def _state_text(self, full: bool) -> str:
        braking = self.planner.moving or (self.planner.running and self.planner.speed > 0)
        if self.paused == "Hold":
            return f"Hold:{braking:d}"
        if self.paused == "Door":
            return f"Door:{2 if braking else int('D' in self.pins.closed)}"
        if self.state == "Alarm" and full:
            return f"Alarm:{self.alarm}"
        return "Run" if self.state == "Idle" and self.planner.running else self.state

    def report_modes(self) -> None:
        m = self.modes
        coolant = " ".join(["M7"] * m.mist + ["M8"] * m.flood) or "M9"
        self.say(
            f"[GC:{m.motion} G54 G17 G21 {m.distance} {m.feed_mode} G40 {m.length_offset} G98 G50 "
            f"{m.spindle} {coolant} T{self.tool} F{m.feed:.0f} S{m.speed:.0f}.]"
        )

    def report_probe(self) -> None:
        self.say(f"[PRB:{axis_values(self.probed)}:{self.probe_hit:d}]")


def axis_values(values: Iterable[float]) -> str:
    return ",".join([f"{value + 0.0:.3f}" for value in values])
