"""`bt-cell pause` and `bt-cell resume`."""

from bt_cell.cli import output as o
from bt_cell.cli.remote import only_address
from bt_cell.core.errors import Failure


def pause(connect: o.ConnectOption = None, as_json: o.JsonOption = False) -> o.Exit:
    """Brake on the path and wait. A weld puts its arc out, and goes on with a restart."""
    return _tell(connect, as_json, paused=True)


def resume(connect: o.ConnectOption = None, as_json: o.JsonOption = False) -> o.Exit:
    """Go on after 'bt-cell pause'. The arm moves at once."""
    return _tell(connect, as_json, paused=False)


def _tell(connect: str | None, as_json: bool, paused: bool) -> o.Exit:
    from bt_cell.cli.connecting import by_address
    from bt_cell.link import messages as m

    try:
        was_paused = by_address(only_address(connect)).ask(m.Pause() if paused else m.Resume())
    except Failure as failure:
        o.warn(f"NOT {'PAUSED' if paused else 'RESUMED'}: {failure.message}.")
        if as_json:
            o.print_json({"paused": None, "refusal": {"code": failure.code, "message": failure.message}})
        return o.Exit.FAILURE
    if as_json:
        o.print_json({"paused": paused, "refusal": None})
    else:
        print("Paused." if paused else "Resumed." if was_paused else "Nothing was paused.")
    return o.Exit.SUCCESS
