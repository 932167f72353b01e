"""`bt-cell reset`."""

from bt_cell.cli import output as o
from bt_cell.cli.remote import only_address
from bt_cell.core.errors import Failure


def reset(connect: o.ConnectOption = None, as_json: o.JsonOption = False) -> o.Exit:
    """Clear a latched stop. Nothing moves: a tree has to be started again."""
    from bt_cell.cli.connecting import by_address
    from bt_cell.link import messages as m

    cleared, refusal = [], None
    try:
        cleared = by_address(only_address(connect)).ask(m.Reset())
    except Failure as failure:
        refusal = {"code": failure.code, "message": failure.message}
        o.warn(f"Not reset: {failure.message}.")
    if as_json:
        o.print_json({"cleared": cleared, "refusal": refusal})
    elif refusal is None:
        print(f"Cleared {', '.join(cleared)}." if cleared else "No stop was latched.")
    return o.Exit.STOPPED if refusal else o.Exit.SUCCESS
