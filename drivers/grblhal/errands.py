"""What the controller does by itself: homing, and a search for a touch."""

import math

from bt_cell.core.errors import Failure

from . import codes
from . import protocol as p
from .axes import Scale, Steps
from .link import Link, Task


def home(link: Link) -> Task[None]:
    line = yield from link.run("$H", may_fail=True)
    if line.error is not None:
        raise Failure("controller_error", f"homing was refused with {codes.error_text(line.error)}")


def touch(
    link: Link, scale: Scale, start: Steps, end: Steps, seconds: float
) -> Task[tuple[float, ...] | None]:
    """Return the axes at which the probe input closed. The firmware latches them in its step interrupt."""
    feed = math.dist(scale.degrees(start), scale.degrees(end)) * 60 / seconds
    line = yield from link.run(f"G94G38.2{scale.words(start, end)}F{feed:.3f}")
    alarms = [reply.code for reply in line.replies if isinstance(reply, p.Alarm)]
    if alarms:
        yield from link.run("$X")  # these two alarms leave the position as it is
        return None
    for reply in line.replies:
        if isinstance(reply, p.Feedback) and reply.key == "PRB" and reply.value.endswith(":1"):
            try:
                return p.numbers(reply.value[:-2])
            except ValueError:
                break
    raise Failure("controller_error", "the controller did not say where the probe touched")
