"""`bt-cell reset`."""

from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.cli.remote import only_address
from bt_cell.core.errors import Failure, as_sentence


def reset(
    tool: Annotated[
        str | None, typer.Option(metavar="NAME", help="Say which tool you see on the arm, or 'none'.")
    ] = None,
    arm: o.ArmOption = None,
    new_part: Annotated[
        bool, typer.Option("--new-part", help="The part has been changed: forget its unfinished welds.")
    ] = False,
    connect: o.ConnectOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Clear a latched stop. Nothing moves: a tree has to be started again."""
    from bt_cell.cli.connecting import by_address
    from bt_cell.link import messages as m

    cleared, notes, refusal = [], [], None
    with by_address(only_address(connect)).client() as client:
        try:
            if tool is not None:
                client.ask(m.SettleTool(arm=arm or next(iter(client.greeting.cell.arms)), tool=tool))
                notes.append(f"The tool is '{tool}'.")
            if new_part:
                notes += [f"Forgot the unfinished weld '{name}'." for name in client.ask(m.ForgetWelds())]
            cleared = client.ask(m.Reset())
        except Failure as failure:
            refusal = {"code": failure.code, "message": failure.message}
            o.warn(f"Not reset: {as_sentence(failure.message)}")
        is_latched = refusal is not None and client.ask(m.GetState())["fault"] is not None
        notes += [] if refusal else [f"Note: {note}." for note in client.ask(m.GetNotes())]
    if as_json:
        o.print_json({"cleared": cleared, "refusal": refusal, "notes": notes})
    elif refusal is None:
        print(f"Cleared {', '.join(cleared)}." if cleared else "No stop was latched.", *notes, sep="\n")
    return o.Exit.STOPPED if is_latched else o.Exit.FAILURE if refusal else o.Exit.SUCCESS
