"""Examines a controller. It only asks: nothing moves, and nothing is reset or written."""

from collections.abc import Callable

from bt_cell.core.config import CellConfig
from bt_cell.core.devices import Finding

from ..serial_port import Port
from . import codes
from .checks import Checks
from .identity import Identity, identify
from .link import Link, Task
from .protocol import AXES, Status
from .stopping import see_through

_PINS = {
    "E": ("the emergency stop is pressed", "Release it. An input that is not wired must be inverted in $14."),
    "D": ("the door is open", "Close it. An input that is not wired must be inverted in $14."),
    "F": ("a motor reports a fault", "Check its drive."),
    "R": ("the reset input is active", "Check its wiring, and $14."),
    "H": ("the feed hold input is active", "Check its wiring, and $14."),
}


def examine(cell: CellConfig, arm: str, open_port: Callable[[], Port], virtual: bool) -> list[Finding]:
    checks, identity = Checks(cell, arm), Identity()
    try:
        link = Link(open_port(), poll_rate=20)
    except OSError as error:
        problem, _, fix = str(error).partition(". ")
        return [Finding(problem, fix)]

    def ask() -> Task[None]:
        if (yield from link.fresh_full_status()).state in ("Idle", "Alarm"):
            yield from identify(link, identity)

    try:
        answered = see_through(link, ask(), timeout=5.0, virtual=virtual)
    finally:
        link.port.close()
    if not answered or (status := link.full_status) is None:
        return [
            Finding(
                "no grblHAL controller answers on this port", "Check 'port' and 'baud', and the firmware."
            )
        ]
    if status.state not in ("Idle", "Alarm"):
        return [
            *_state(status),
            Finding(f"the controller is in the state {status.state}", "Wait, or reset it."),
        ]
    return [*checks.of_controller(identity), *checks.of_status(status), *_state(status)]


def _state(status: Status) -> list[Finding]:
    found = [Finding(*_PINS[pin]) for pin in status.pins if pin in _PINS]
    if switches := [pin for pin in status.pins if pin in AXES]:
        advice = "Move the arm off it. A switch that is not wired must be inverted in $5."
        found.append(Finding(f"the limit switch of {', '.join(switches)} is closed", advice, is_error=False))
    if "P" in status.pins:
        found.append(
            Finding("the probe input is closed", "If nothing touches, invert it in $6.", is_error=False)
        )
    if status.state == "Alarm" or not status.homed:
        alarm = (
            f", after {codes.alarm_text(status.substate)}"
            if status.substate not in (None, 0, codes.MUST_HOME)
            else ""
        )
        found.append(Finding(f"the arm is not homed{alarm}", "Run 'bt-cell home'.", is_error=False))
    return found
