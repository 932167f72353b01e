"""`bt-cell jog`."""

import re
from typing import Annotated, Literal

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import InputError
from bt_cell.core.units import to_number

# The usual and the highest speed.
_SPEEDS = {"angular speed": (5.0, 20.0), "speed": (20.0, 100.0)}
_TURN_SPEED = 10.0  # deg/s


def jog(
    steps: Annotated[
        list[str],
        typer.Argument(metavar="AXIS=AMOUNT...", help="Joints as j2=-5, or the TCP as x=10 z=-2cm rx=30."),
    ],
    speed: Annotated[
        str | None,
        typer.Option(metavar="V", help="Default: 5 deg/s or 20 mm/s. At most 20 deg/s or 100 mm/s."),
    ] = None,
    tool_frame: Annotated[
        bool, typer.Option("--tool-frame", help="Along and about the tool's axes.")
    ] = False,
    cell: o.CellHereOption = None,
    arm: o.ArmOption = None,
    sim: o.SimOption = False,
    connect: o.ConnectOption = None,
    confirm_tools: o.ConfirmOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Move joints or the TCP slowly, by an amount."""
    from bt_cell.cli.by_hand import by_hand, in_control
    from bt_cell.link import messages as m

    amounts = _amounts(steps)
    of_joints = next(iter(amounts)).startswith("j")
    rate = _speed(speed, "angular speed" if of_joints else "speed")
    with by_hand(cell, arm, sim, connect, confirm_tools) as hand, in_control(hand):
        command: m.Command
        if of_joints:
            joints = hand.state.joints
            target = tuple(joint + amounts.pop(f"j{n}", 0) for n, joint in enumerate(joints, 1))
            if amounts:
                raise InputError(f"{next(iter(amounts))}: the arm has {len(joints)} joints.")
            command = m.MoveJoint(arm=hand.arm, to=target, speed=rate)
        else:
            x, y, z, rx, ry, rz = (amounts.get(axis, 0) for axis in ("x", "y", "z", "rx", "ry", "rz"))
            frame: Literal["tool", "cell"] = "tool" if tool_frame else "cell"
            command = m.MoveBy(
                arm=hand.arm,
                shift=(x, y, z),
                turn=(rx, ry, rz),
                frame=frame,
                speed=rate,
                turn_speed=_TURN_SPEED,
            )
        return hand.report(hand.perform(command), as_json)


def _amounts(steps: list[str]) -> dict[str, float]:
    amounts = {}
    for step in steps:
        axis, _, amount = step.partition("=")
        try:
            if not re.fullmatch(r"r?[xyz]|j[1-9]", axis := axis.strip().lower()) or axis in amounts:
                raise ValueError(
                    "name each of j1, j2 and so on, or of x, y, z, rx, ry and rz, once, as in j2=-5."
                )
            amounts[axis] = to_number(amount, "angle" if axis[0] in "jr" else "length")
        except ValueError as error:
            raise InputError(f"{step}: {error}") from None
    if len({axis[0] == "j" for axis in amounts}) > 1:
        raise InputError("jog either joints or the TCP, not both at once.")
    return amounts


def _speed(given: str | None, kind: str) -> float:
    usual, highest = _SPEEDS[kind]
    try:
        if not 0 < (speed := usual if given is None else to_number(given, kind)) <= highest:
            raise ValueError(f"a jog is slow: more than 0, and at most {highest:g}.")
    except ValueError as error:
        raise InputError(f"--speed: {error}") from None
    return speed
