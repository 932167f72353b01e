"""How `status`, `stop` and `reset` find their service."""

from bt_cell.cli.directory import running_services
from bt_cell.core.errors import InputError


def addresses(given: str | None) -> list[str]:
    if found := [given] if given else running_services():
        return found
    raise InputError("no service is running. Start one with 'bt-cell serve', or give --connect ADDRESS.")


def only_address(given: str | None) -> str:
    first, *others = addresses(given)
    if others:
        raise InputError(
            f"several services are running. Add --connect with one of: {', '.join([first, *others])}."
        )
    return first
