"""`bt-cell override`."""

from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.cli.remote import only_address


def override(
    percent: Annotated[
        str, typer.Argument(metavar="PERCENT", help="0 to 100. At 0 the arm holds on its path.")
    ],
    connect: o.ConnectOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Set the share of every move's speed, in mid-move too. A lit arc keeps its speed."""
    from bt_cell.cli.connecting import by_address
    from bt_cell.link import messages as m

    command = m.Override.of(percent)
    by_address(only_address(connect)).ask(command)
    if as_json:
        o.print_json({"override": command.percent})
    else:
        print(f"The speed override is {command.percent:g} %.")
    return o.Exit.SUCCESS
