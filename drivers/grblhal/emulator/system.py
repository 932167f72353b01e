"""The `$` commands."""

import math
import re

from ..protocol import AXES
from . import gcode
from .machine import BUFFER_SIZE, TOOLS, WORK_SYSTEMS, Machine, Wait, axis_values
from .settings import Refused

_SETTING = re.compile(r"\$(\d+)(?:=(.*))?")
_SEARCH = 1.5  # times an axis' travel


class HomingFailed(Exception):
    pass


def execute(machine: Machine, line: str) -> Wait:
    command = line.upper().replace(" ", "")
    resting = machine.state in ("Idle", "Alarm") and not machine.planner.busy
    if command == "$G":
        machine.report_modes()
    elif command == "$#":
        _report_offsets(machine)
    elif command.startswith("$J="):
        if machine.state != "Jog" and (machine.state != "Idle" or machine.planner.busy):
            raise Refused(8)
        gcode.jog(machine, command[3:])
    elif command == "$N":
        machine.say(*(f"$N{number}={text}" for number, text in enumerate(machine.startup_lines)))
    elif command[:4] in ("$N0=", "$N1="):  # they are kept, but never run
        machine.startup_lines[int(command[2])] = command[4:]
    elif command == "$X":
        _unlock(machine)
    elif command not in ("$$", "$I", "$I+", "$H") and not _SETTING.fullmatch(command):
        raise Refused(3)
    elif not resting:
        raise Refused(8)
    elif command == "$$":
        machine.say(*map(machine.settings.line, machine.settings))
    elif command == "$H":
        yield from _home(machine)
    elif (setting := _SETTING.fullmatch(command)) is None:
        _report_build(machine)
    elif setting[2] is None:
        machine.say(machine.settings.line(int(setting[1])))
    else:
        machine.settings.write(int(setting[1]), setting[2])


def _report_build(machine: Machine) -> None:
    axes = machine.settings.axes
    machine.say(
        "[VER:1.1f.20260817:]",
        f"[OPT:VNML+,{machine.settings[398]:.0f},{BUFFER_SIZE},{axes},{TOOLS}]",
        f"[AXS:{axes}:{AXES[:axes]}]",
        "[NEWOPT:ENUMS,RT+,TC,SED]",
        "[FIRMWARE:grblHAL]",
        "[SIGNALS:D]",
        "[NVS STORAGE:*EEPROM]",
        "[DRIVER:bt_cell emulator]",
        "[DRIVER VERSION:260324]",
        *([f"[AUX IO:{','.join(map(str, machine.ports))}]"] if any(machine.ports) else []),
    )


def _report_offsets(machine: Machine) -> None:
    zeros = [0.0] * machine.settings.axes
    machine.say(
        *(f"[{name}:{axis_values(machine.work if name == 'G54' else zeros)}]" for name in WORK_SYSTEMS)
    )
    machine.say(f"[G92:{axis_values(machine.g92)}]")
    machine.say(*(f"[T:{n}|{axis_values(offset)}|0.000|6,0,0||{n}]" for n, offset in machine.tools.items()))
    if machine.settings.bit(22, 0):
        machine.say(f"[HOME:{axis_values(machine.home_position)}:{machine.homed}]")
    machine.say(f"[TLO:{axis_values(machine.tool_offset)}]")
    machine.report_probe()


def _require_inputs_clear(machine: Machine) -> None:
    for refused, code in (
        (machine.critical, 79),
        ("E" in machine.pins.closed, 50),
        ("D" in machine.pins.closed, 13),
    ):
        if refused:
            raise Refused(code)


def _unlock(machine: Machine) -> None:
    if machine.state == "Alarm":
        _require_inputs_clear(machine)
        if machine.must_home:
            raise Refused(46)
        machine.state = "Idle"
        machine.say("[MSG:Caution: Unlocked]")


def _home(machine: Machine) -> Wait:
    settings = machine.settings
    _require_inputs_clear(machine)
    if not settings.bit(22, 0) or not (machine.homing_mask or settings.bit(22, 5)):
        raise Refused(5)
    machine.state = "Home"
    if machine.homing_mask and not settings.bit(10, 12):
        machine.report_status(False, BUFFER_SIZE - 1)
        machine.silent_until = math.inf
    for mask in filter(None, (int(settings[number]) for number in range(44, 50))):
        axes = [axis for axis in range(settings.axes) if mask >> axis & 1]
        machine.homed &= ~mask
        yield from _find_switches(machine, axes)
        _set_home(machine, axes, -settings[27])
    if not machine.homing_mask:  # manual: the arm is at its marks
        _set_home(machine, list(range(settings.axes)), 0.0)
    machine.silent_until = 0.0
    yield  # for the report that has waited
    machine.state = "Idle"
    machine.say("[MSG:]")


def _find_switches(machine: Machine, axes: list[int]) -> Wait:
    """Seek, pull off, locate slowly, pull off."""
    settings, made = machine.settings, machine.steps_made
    search = machine.steps(travel * _SEARCH for travel in settings.per_axis(130))
    ways = {axis: None if (at := machine.switches[axis]) is None else at - made[axis] for axis in axes}
    found = {axis: way for axis, way in ways.items() if way is not None and abs(way) <= search[axis]}
    yield from _travel(machine, {axis: found.get(axis, search[axis]) for axis in axes}, settings[25])
    if len(found) < len(axes):
        raise HomingFailed
    pull_off = machine.steps([settings[27]] * settings.axes)
    for sign, rate in ((-1, settings[25]), (1, settings[24]), (-1, settings[25]), (0, 1)):
        yield from machine.sleep(settings[26] / 1000)
        yield from _travel(machine, {axis: sign * pull_off[axis] for axis in axes}, rate)


def _travel(machine: Machine, ways: dict[int, int], rate: float) -> Wait:
    """Move axes together, the farthest at `rate`."""
    change = [ways.get(axis, 0) for axis in range(machine.settings.axes)]
    degrees = machine.degrees(change)
    if any(change):
        target = [at + way for at, way in zip(machine.planner.position, change, strict=True)]
        machine.planner.add(target, rate * math.hypot(*degrees) / max(map(abs, degrees)), inverse=False)
    yield from machine.drain()


def _set_home(machine: Machine, axes: list[int], position: float) -> None:
    made = machine.steps_made
    for axis in axes:
        machine.home_position[axis] = 0.0 if machine.settings.bit(22, 3) else position
        machine.planner.position[axis] = machine.steps(machine.home_position)[axis]
        machine.origin[axis] = made[axis] - machine.planner.position[axis]
        machine.homed |= 1 << axis
    machine.planner.clear()
