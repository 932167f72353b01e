"""The one way to stop a controller. M5 would wait behind the queue, and a hold alone leaves the arc on.

`~` is never sent, here or anywhere: after a hold it would light the arc again.
"""

import time

from . import protocol as p
from .link import Link, Task

_BRAKING_TIME = 2.0
_BRAKING_TIME_WITH_ARC = 0.3  # past this the arc matters more than the position
_BANNER_TIME = 0.4


def halt(link: Link, arc: bool, homing: bool = False) -> Task[None]:
    """Brake on the path, put the arc out, empty the queue, and keep the position if that can be."""
    link.drop_waiting()
    if not homing:  # which ignores a hold
        link.at_once(p.HOLD + (p.SPINDLE_STOP if arc else b""))
        deadline = link.listened + (_BRAKING_TIME_WITH_ARC if arc else _BRAKING_TIME)
        earlier = link.status
        while link.listened < deadline:
            yield
            if link.status is not None and link.status is not earlier:
                earlier = link.status
                if earlier.has_stopped or earlier.state == "Home":
                    break
                if earlier.state in ("Jog", "Idle"):  # someone else's jog ignores a hold too
                    link.at_once((p.JOG_CANCEL if earlier.state == "Jog" else b"") + p.HOLD)
    banners = link.banners
    while True:  # a reset is ignored while the emergency stop is pressed, and just after an alarm
        link.at_once(p.RESET)
        if (yield from link.wait(lambda: link.banners > banners, _BANNER_TIME)):
            return


def see_through(link: Link, task: Task[None], timeout: float, virtual: bool = False) -> bool:
    """Run a task outside the control cycle, blocking. Tell whether it ended in time."""
    started, offset = time.monotonic(), link.now
    for _ in task:
        if not virtual:
            time.sleep(0.001)
        link.poll(link.now + 0.001 if virtual else offset + time.monotonic() - started)
        link.ask_for_status()
        if link.broken is not None or link.now - offset > timeout:
            return False
    return True
