"""Leaves that touch no device."""

from typing import Any

from bt_cell import Cell, Duration, Failure, Text, action


@action(always="success")
async def wait(cell: Cell, seconds: Duration) -> None:
    """Do nothing for a time."""
    await cell.sleep(seconds)


@action(always="success")
def log(cell: Cell, message: Text) -> None:
    """Print a line. A `$key` in it is replaced by its value."""
    cell.log(message)


@action(always="success", writes=["**"])
def set(cell: Cell, /, **keys: Any) -> None:
    """Write keys to the blackboard, as in `set: {count: 0, target: $part.pose}`."""
    cell.blackboard.update(keys)


@action(always="failure")
def fail(cell: Cell, message: Text = "the tree chose to fail", code: str = "failed") -> None:
    """Fail, with a message and a code of your own."""
    raise Failure(code, message)


@action
async def ask(
    cell: Cell,
    question: Text,
    choices: list[str] | None = None,
    default: str | None = None,
    timeout: Duration | None = None,
) -> str:
    """Wait for the operator's answer. If none comes, give `default`, or else fail with `no_answer`."""
    if choices and default is not None and default not in choices:
        raise Failure("bad_port", f"the default '{default}' is not one of the choices")
    answer = await cell.ask(question, choices or (), timeout)
    if answer is None and default is None:
        raise Failure("no_answer", f"nobody answered '{question}'")
    return str(default if answer is None else answer)
