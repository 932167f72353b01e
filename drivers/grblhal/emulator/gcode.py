"""Runs one line of G-code: the part of the language that matters to an arm. The rest is error 20."""

import math
import re
from collections.abc import Callable
from functools import partial

from ..protocol import AXES
from .machine import TOOLS, Machine, Modes, Wait
from .settings import Refused

_WORD = re.compile(r"([A-Z])([-+]?(?:\d+\.?\d*|\.\d+))?")
_COMMENT = re.compile(r"\([^)]*\)?|;.*|\s")
_GROUPS = {
    "motion": "G0 G1 G38.2 G38.3",
    "once": "G4 G10 G53 G92 G92.1",
    "plane": "G17",
    "units": "G21",
    "length_offset": "G43 G43.1 G49",
    "system": "G54",
    "distance": "G90 G91",
    "feed_mode": "G93 G94",
    "end": "M2 M30",
    "spindle": "M3 M4 M5",
    "tool": "M6 M61",
    "coolant": "M7 M8 M9",
    "port": "M62 M63 M64 M65 M66 M67 M68",
}
_GROUP_OF = {command: group for group, commands in _GROUPS.items() for command in commands.split()}
_OWN_WORDS = {"G4": "P", "G10": "LP", "G43": "H", "M61": "Q", "M66": "PELQ", "M67": "EQ", "M68": "EQ"}
_OWN_WORDS |= dict.fromkeys(("M62", "M63", "M64", "M65"), "P")
_DELAY_STEP = 0.05  # the firmware waits in whole slices of this length
_ANALOG_INPUT = 1234


class SoftLimit(Exception):
    pass


def execute(machine: Machine, line: str) -> Wait:
    commands, words = _read(line)
    block = _Block(machine, commands, words)
    block.check()
    yield from block.run()


def target_of(machine: Machine, words: dict[str, float], relative: bool, in_machine: bool) -> list[float]:
    ends, offset = machine.degrees(machine.planner.target), machine.offset
    for axis, name in enumerate(AXES[: len(ends)]):
        if name in words:
            ends[axis] = words[name] + (
                ends[axis] if relative and not in_machine else 0 if in_machine else offset[axis]
            )
    return ends


def passes_soft_limit(machine: Machine, target: list[float]) -> bool:
    settings = machine.settings
    for axis, travel in enumerate(settings.per_axis(130) if settings[20] else ()):
        low, high = (0.0, travel) if settings.bit(22, 3) and settings.bit(23, axis) else (-travel, 0.0)
        if machine.homed >> axis & 1 and not low <= target[axis] <= high:
            return True
    return False


def jog(machine: Machine, line: str) -> None:
    commands, words = _read(line)
    if commands.keys() - {"distance", "units", "once"}:
        raise Refused(16)
    if not words.get("F"):
        raise Refused(22)
    relative = commands.get("distance", machine.modes.distance) == "G91"
    target = target_of(machine, words, relative, commands.get("once") == "G53")
    if passes_soft_limit(machine, target):
        raise Refused(15)
    if machine.planner.add(machine.steps(target), words["F"], inverse=False):
        machine.state = "Jog"


def _read(line: str) -> tuple[dict[str, str], dict[str, float]]:
    text, commands, words = _COMMENT.sub("", line).upper(), {}, {}
    position = 0
    while position < len(text):
        if (word := _WORD.match(text, position)) is None:
            raise Refused(1)
        if word[2] is None:
            raise Refused(2)
        letter, value, position = word[1], float(word[2]), word.end()
        if letter in "GM":
            if (group := _GROUP_OF.get(command := f"{letter}{value:g}")) is None:
                raise Refused(20)
            if group in commands:
                raise Refused(21)
            commands[group] = command
        elif letter in words:
            raise Refused(25)
        elif letter in "FNPST" and value < 0:
            raise Refused(4)
        else:
            words[letter] = value
    return commands, words


class _Block:
    def __init__(self, machine: Machine, commands: dict[str, str], words: dict[str, float]) -> None:
        self.machine, self.commands, self.words = machine, commands, words
        modes = machine.modes
        self.axes = {
            axis: words[name] for axis, name in enumerate(AXES[: machine.settings.axes]) if name in words
        }
        takes_axes = commands.get("once") in ("G10", "G92") or commands.get("length_offset") == "G43.1"
        self.motion = commands.get("motion", modes.motion) if self.axes and not takes_axes else None
        self.inverse = commands.get("feed_mode", modes.feed_mode) == "G93"
        # G93 needs F on every line, and leaving it leaves no feed behind.
        self.feed = words.get("F", 0.0 if self.inverse or modes.feed_mode == "G93" else modes.feed)

    def check(self) -> None:
        """A line that is refused changes nothing."""
        machine, words, given = self.machine, self.words, set(self.commands.values())
        if self.motion is not None and machine.state == "Tool":
            raise Refused(40)
        if self.motion not in (None, "G0") and not self.feed:
            raise Refused(22)
        if max(words.get(key, 0) for key in ("T", "H", "Q" if "M61" in given else "T")) > TOOLS:
            raise Refused(38)
        if given & {"G4", "G10", "M62", "M63", "M64", "M65"} and "P" not in words:
            raise Refused(28)
        if "G10" in given and (words.get("L"), words["P"]) not in [(2, 1), *((1, n) for n in machine.tools)]:
            raise Refused(20)
        if command := self.commands.get("port"):
            count = machine.ports[(command != "M66") + 2 * ("E" in words)]
            if not count:
                raise Refused(20)
            if not 0 <= words.get("P", words.get("E", -1)) < count or (words.get("L") and not words.get("Q")):
                raise Refused(39)
        used = (
            "NFST" + AXES[: machine.settings.axes] + "".join(_OWN_WORDS.get(command, "") for command in given)
        )
        if any(letter not in used for letter in words):
            raise Refused(36)

    def run(self) -> Wait:
        machine, modes, commands = self.machine, self.machine.modes, self.commands
        modes.feed = self.feed
        modes.line = int(self.words["N"]) if "N" in self.words else None if self.motion else modes.line
        for group in ("motion", "distance", "feed_mode"):
            setattr(modes, group, commands.get(group, getattr(modes, group)))
        if "port" in commands:
            yield from self._port(commands["port"])
        if commands.keys() - {"motion", "port"} or "S" in self.words:
            yield from self._tool()
            yield from self._spindle_and_coolant()
            yield from self._offsets()
        if commands.get("once") == "G4":
            yield from machine.drain()
            yield from machine.sleep(math.ceil(self.words["P"] / _DELAY_STEP - 1e-9) * _DELAY_STEP)
        if self.motion is not None:
            yield from self._move(self.motion)
        if "end" in commands:
            yield from machine.drain()
            machine.switch_off()
            machine.modes = Modes(motion="G1")
            machine.say("[MSG:Pgm End]")

    def _port(self, command: str) -> Wait:
        machine, words, pins = self.machine, self.words, self.machine.pins
        number = int(words.get("P", words.get("E", 0)))
        write: Callable[[], None]
        if command == "M66":
            level = {1: True, 2: False, 3: True, 4: False}.get(int(words.get("L", 0)))
            deadline = machine.now + words.get("Q", 0) + _DELAY_STEP - 1e-9
            while level is not None and pins.inputs[number] != level and machine.now < deadline:
                yield from machine.sleep(_DELAY_STEP)
            value = (
                pins.analog_inputs.get(number, _ANALOG_INPUT) if "E" in words else int(pins.inputs[number])
            )
            machine.last_input, machine.input_is_new = value if level in (None, value) else -1, True
            return
        if command in ("M67", "M68"):
            write = partial(pins.analog.__setitem__, number, int(words.get("Q", 0)))
        else:
            write = partial(pins.outputs.__setitem__, number, command in ("M62", "M64"))
        machine.modes.with_next_block.append(write) if command in ("M62", "M63", "M67") else write()

    def _tool(self) -> Wait:
        machine, command = self.machine, self.commands.get("tool")
        if command == "M61":
            machine.tool = int(self.words.get("Q", 0))
        elif command == "M6":
            yield from machine.drain()
            if machine.settings[341] == 4:
                machine.tool = int(self.words.get("T", machine.tool))
            else:
                machine.state = "Tool"

    def _spindle_and_coolant(self) -> Wait:
        """A change waits until the queue has drained."""
        machine, modes, pins = self.machine, self.machine.modes, self.machine.pins
        spindle, speed = self.commands.get("spindle", modes.spindle), self.words.get("S", modes.speed)
        if spindle != modes.spindle or (speed != modes.speed and spindle != "M5"):
            yield from machine.drain()
            pins.spindle = spindle != "M5"
        modes.spindle, modes.speed = spindle, speed
        if command := self.commands.get("coolant"):
            mist, flood = (
                command == code or (on and command != "M9")
                for code, on in (("M7", modes.mist), ("M8", modes.flood))
            )
            if (mist, flood) != (modes.mist, modes.flood):
                yield from machine.drain()
                pins.mist, pins.flood = modes.mist, modes.flood = mist, flood

    def _offsets(self) -> Wait:
        machine, once, length = self.machine, self.commands.get("once"), self.commands.get("length_offset")
        before, zeros = list(machine.tool_offset), [0.0] * machine.settings.axes
        if length is not None:
            machine.modes.length_offset = length
            after = machine.tools.get(int(self.words.get("H", 0)), zeros) if length != "G43.1" else before
            after = [
                self.axes.get(axis, value) if length == "G43.1" else value for axis, value in enumerate(after)
            ]
            if after != before:
                yield from machine.drain()
                machine.tool_offset = after
        if once == "G92.1":
            machine.g92 = zeros
        for axis, value in self.axes.items():
            if once == "G10":
                (machine.work if self.words["L"] == 2 else machine.tools[int(self.words["P"])])[axis] = value
            elif once == "G92":
                machine.g92[axis] += machine.position[axis] - machine.offset[axis] - value

    def _move(self, motion: str) -> Wait:
        machine, planner = self.machine, self.machine.planner
        relative, in_machine = machine.modes.distance == "G91", self.commands.get("once") == "G53"
        target = target_of(machine, self.words, relative, in_machine)
        if passes_soft_limit(machine, target):
            raise SoftLimit
        if motion.startswith("G38"):
            yield from self._probe(machine.steps(target), must_touch=motion == "G38.2")
            return
        while len(planner.blocks) >= machine.settings[398]:
            yield
        feed, inverse = (math.inf, False) if motion == "G0" else (self.feed, self.inverse)
        block = planner.add(machine.steps(target), feed, inverse, machine.modes.line)
        if block is not None and (writes := machine.modes.with_next_block):
            block.on_start, machine.modes.with_next_block = partial(_call_all, writes), []

    def _probe(self, target: list[int], must_touch: bool) -> Wait:
        machine, planner = self.machine, self.machine.planner
        yield from machine.drain()
        machine.probe_hit = False
        if machine.pins.probe():
            yield from machine.raise_alarm(4)
            return
        planner.add(target, self.feed, self.inverse)
        while planner.busy and not machine.pins.probe():
            yield
        machine.probed, machine.probe_hit = machine.position, machine.pins.probe()
        planner.holding = True
        while planner.running:
            yield
        planner.clear()
        if must_touch and not machine.probe_hit:
            yield from machine.raise_alarm(5)
        if machine.settings.bit(10, 7):
            machine.report_probe()


def _call_all(writes: list[Callable[[], None]]) -> None:
    for write in writes:
        write()
