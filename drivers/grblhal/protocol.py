"""grblHAL's real-time bytes, and what its replies say."""

import re
from dataclasses import dataclass

AXES = "XYZABCUV"
# These act the moment that they arrive, wherever they stand in a line.
STATUS, FULL_STATUS, HOLD, RESET = b"?", b"\x87", b"!", b"\x18"
JOG_CANCEL, FULL_FEED = b"\x85", b"\x90"
SPINDLE_STOP = b"\x9e"  # a toggle that works in a hold only: a second one would light the arc again

_LONGEST_LINE = 1024
_CODE = re.compile(r"(error|ALARM):(\d{1,4})")
_SETTING = re.compile(r"\$(\d{1,5})=(.*)")
_FEEDBACK = re.compile(r"\[([^:\]]+):(.*)\]")


@dataclass(frozen=True)
class Ok:
    pass


@dataclass(frozen=True)
class Error:
    code: int


@dataclass(frozen=True)
class Alarm:
    code: int


@dataclass(frozen=True)
class Banner:
    """The controller has been reset, or has just been powered."""


@dataclass(frozen=True)
class Setting:
    number: int
    value: str


@dataclass(frozen=True)
class Feedback:
    """A line such as [OPT:...] or [MSG:...]."""

    key: str
    value: str


@dataclass(frozen=True)
class Status:
    """A status report. Most fields come and go; only a full report, asked for by 0x87, has them all."""

    state: str
    substate: int | None
    position: tuple[float, ...] | None  # MPos: the count of steps, not a measurement
    fields: dict[str, str]

    @property
    def pins(self) -> str:
        return self.fields.get("Pn", "")

    @property
    def is_full(self) -> bool:
        return "FW" in self.fields

    @property
    def needs_reset(self) -> bool:
        return "$C" in self.fields

    @property
    def homed(self) -> bool:
        return self.fields.get("H", "").startswith("1")

    @property
    def has_offset(self) -> bool:
        return any(numbers(self.fields.get("WCO", "0")))

    @property
    def has_stopped(self) -> bool:
        """A reset now keeps the position."""
        braked = (self.state, self.substate) in (("Hold", 0), ("Door", 0), ("Door", 1))
        return braked or self.state in ("Alarm", "Sleep", "Tool", "Check")


@dataclass(frozen=True)
class Other:
    """Help text, or a line that was damaged."""

    text: str


Reply = Ok | Error | Alarm | Banner | Setting | Feedback | Status | Other


def numbers(text: str) -> tuple[float, ...]:
    if not re.fullmatch(r"-?\d{1,9}(\.\d*)?(,-?\d{1,9}(\.\d*)?)*", text, re.ASCII):
        raise ValueError(f"'{text}' is not a list of numbers")
    return tuple(map(float, text.split(",")))


def parse(line: str) -> Reply:
    if line == "ok":
        return Ok()
    if line.startswith("<") and line.endswith(">"):
        return _status(line)
    if code := _CODE.fullmatch(line):
        return (Error if code[1] == "error" else Alarm)(int(code[2]))
    if setting := _SETTING.fullmatch(line):
        return Setting(int(setting[1]), setting[2])
    if feedback := _FEEDBACK.fullmatch(line):
        return Feedback(feedback[1], feedback[2])
    return Banner() if line.startswith(("GrblHAL ", "Grbl ")) else Other(line)


def _status(line: str) -> Status | Other:
    first, *rest = line[1:-1].split("|")
    state, _, substate = first.partition(":")
    fields = dict(field.partition(":")[::2] for field in rest)
    try:
        numbers(fields.get("WCO", "0"))
        position = numbers(fields["MPos"]) if "MPos" in fields else None
        return Status(state, int(substate) if substate else None, position, fields)
    except ValueError:
        return Other(line)


class Parser:
    """Reads replies from bytes, however they are split."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Reply]:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]
        return [parse(text) for line in lines if (text := line.decode("latin-1").strip("\r"))]
