"""`bt-cell teach`."""

from pathlib import Path
from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import Failure, InputError


def teach(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The point's name, for move_joint and the others.")
    ],
    pose: Annotated[bool, typer.Option("--pose", help="Save the TCP's pose in place of the joints.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite a point of this name.")] = False,
    cell: o.CellHereOption = None,
    arm: o.ArmOption = None,
    sim: o.SimOption = False,
    connect: o.ConnectOption = None,
    confirm_tools: o.ConfirmOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Save the arm's present position as a point in the cell file. The rest of the file stays as it is."""
    from bt_cell.cli.attaching import own_cell_file, read_cell
    from bt_cell.cli.by_hand import by_hand, in_control
    from bt_cell.core.cell_edit import save_point

    path = own_cell_file(cell, "teach writes to")
    config = read_cell(path, lambda warning: None).config
    if name in ("home", *config.stations) or not name.strip() or name.startswith("$"):
        raise InputError(
            f"'{name}' cannot name a point: it is 'home', a station's name, empty, or starts with $."
        )
    if name in config.points and not replace:
        raise InputError(f"{path} has a point '{name}' already. Add --replace to overwrite it.")
    with by_hand(path, arm, sim, connect, confirm_tools) as hand, in_control(hand):
        state, fault = hand.state, hand.cell.client.state.fault
    if fault is not None:
        return hand.report(Failure(fault.code, f"nothing was saved: {fault.message}"), as_json)
    if not state.homed or state.busy:
        return hand.report(
            Failure("not_homed", "nothing was saved: the arm must be homed and at rest"), as_json
        )
    save_point(Path(path), name, "pose" if pose else "joints", state.pose if pose else state.joints)
    o.warn(f"saved '{name}' in {path}")
    return hand.report(None, as_json, name=name, file=path)
