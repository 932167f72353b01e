"""`bt-cell home`. No leaf does this: its path is not checked, so a person must see that it is clear."""

import sys
from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import InputError

_QUESTION = "Homing drives each joint to its switch, unchecked. Is the arm clear of parts, stands and people?"


def home(
    yes: Annotated[bool, typer.Option("--yes", help="The arm is clear: do not ask.")] = False,
    cell: o.CellHereOption = None,
    arm: o.ArmOption = None,
    sim: o.SimOption = False,
    connect: o.ConnectOption = None,
    confirm_tools: o.ConfirmOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Have an arm's controller find its position."""
    from bt_cell.cli.by_hand import by_hand, in_control
    from bt_cell.link import messages as m

    with by_hand(cell, arm, sim, connect, confirm_tools) as hand:
        if (
            hand.cell.client.greeting.real
            and not yes
            and not (sys.stdin.isatty() and typer.confirm(_QUESTION, err=True))
        ):
            raise InputError("Not homed. See that the arm is clear, and then answer yes or add --yes.")
        with in_control(hand):
            return hand.report(hand.perform(m.Home(arm=hand.arm)), as_json)
