"""Leaves that touch no device."""

from typing import Any

from bt_cell import Cell, Duration, Failure, Text, action


@action
async def wait(cell: Cell, seconds: Duration) -> None:
    """Do nothing for a time."""
    await cell.sleep(seconds)


@action
def log(cell: Cell, message: Text) -> None:
    """Print a line. A `$key` in it is replaced by its value."""
    cell.log(message)


@action
def set(cell: Cell, /, **keys: Any) -> None:
    """Write keys to the blackboard, as in `set: {count: 0, target: $part.pose}`."""
    cell.blackboard.update(keys)


@action
def fail(cell: Cell, message: Text = "the tree chose to fail", code: str = "failed") -> None:
    """Fail, with a message and a code of your own."""
    raise Failure(code, message)
