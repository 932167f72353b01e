"""The controller's tasks: connecting, recovering from a stop, telling of a tool, and errands."""

from typing import TYPE_CHECKING

from bt_cell.core.devices import Errand, Finding
from bt_cell.core.errors import Failure

from . import codes, errands
from . import protocol as p
from .axes import Scale
from .identity import Identity, identify
from .link import Task
from .stopping import halt

if TYPE_CHECKING:
    from .controller import Controller

# An empty line clears the error latch. A reset forgets G43 but leaves its offset in force, and G92's too.
_MODES = ("", "G21G90G54G49G93", "G92.1")
_LOCKED_OUT = 9


def connect(controller: "Controller") -> Task[None]:
    """Whatever the controller was doing, stop it first: the last host may have died with the arc lit."""
    link = controller.link
    while not link.port.is_open:
        yield
    yield from _reset(controller, arc=False, homing=False)
    yield from identify(link, identity := Identity())
    if errors := [finding for finding in controller.checks.of_controller(identity) if finding.is_error]:
        _refuse(controller, errors)
        return
    link.buffer_size, controller.scale = identity.buffer_size, Scale(identity.per_axis(100))
    controller.torch.full_speed, controller.unfit, controller.tool = identity.bits(30), None, None
    yield from _set_up(controller)
    controller.connected = controller.unfit is None


def recover(controller: "Controller", homing: bool) -> Task[None]:
    yield from _reset(controller, controller.torch.arc, homing)
    yield from _set_up(controller)


def tell_tool(controller: "Controller", number: int) -> Task[None]:
    """The TCP lives in the host's kinematics, so the controller learns the number and no offset."""
    with_macro = controller.checks.options.m6 and controller.tool is not None and number > 0
    for text in ("G49", *([f"M6T{number}", f"G43H{number}", "G93"] if with_macro else [f"M61Q{number}"])):
        yield from controller.link.run(text)
    controller.tool = number
    for finding in controller.checks.of_status((yield from controller.link.fresh_full_status())):
        raise Failure("controller_setup", f"{finding.problem} after the tool change")


def run_errand(controller: "Controller", errand: Errand) -> Task[None]:
    link, scale, axes, touched = controller.link, controller.scale, controller.checks.map, None
    if errand.target is None:
        yield from errands.home(link)
        controller.must_home = False
    else:
        target = scale.steps(axes.axes(errand.target))
        touched = yield from errands.touch(link, scale, controller.position, target, errand.seconds)
    yield from _set_up(controller)
    controller.errand_done, controller.touched = errand, touched and axes.joints(touched)


def _reset(controller: "Controller", arc: bool, homing: bool) -> Task[None]:
    """After a door only `~` or a reset leads on, so it is waited for here."""
    link = controller.link
    while True:
        yield from halt(link, arc, homing)
        controller.torch.after_reset()
        if (yield from link.fresh_full_status()).state != "Door":
            controller.settling = True
            return
        arc = homing = False
        while link.status is None or "D" in link.status.pins:
            yield


def _set_up(controller: "Controller") -> Task[None]:
    """An alarm is never unlocked: the controller may call itself homed although the arm has slipped."""
    link, inputs = controller.link, controller.inputs
    status = yield from link.fresh_full_status()
    if status.state in ("Hold", "Door"):
        raise Failure("feed_hold" if status.state == "Hold" else "door_open", "the controller was held again")
    if status.needs_reset:
        raise Failure("controller_alarm", "the controller raised an alarm just after its reset")
    # Any reset makes the firmware forget a manual homing, so across our own clean ones we remember it.
    homed = status.homed or (controller.homed and controller.checks.options.homing == "manual")
    if homed := homed and status.state == "Idle" and not controller.must_home:
        link.at_once(p.FULL_FEED)
        for text in _MODES:
            if (error := (yield from link.run(text, may_fail=True)).error) == _LOCKED_OUT:
                raise Failure("controller_alarm", "the controller raised an alarm while it was being set up")
            if error is not None:
                problem = f"'{text}' was refused with {codes.error_text(error)}"
                _refuse(controller, [Finding(problem, "Check the firmware's build.")])
        status = yield from link.fresh_full_status()
        if errors := list(controller.checks.of_status(status)):
            _refuse(controller, errors)
        asked_at = link.now
        while not inputs.all_read_since(asked_at):
            inputs.ask(every_pin=True)
            yield
    controller.homed, controller.position = homed, controller.scale.steps(status.position or ())
    controller.joints = controller.checks.map.joints(controller.scale.degrees(controller.position))


def _refuse(controller: "Controller", errors: list[Finding]) -> None:
    more = f" 'bt-cell doctor' lists {len(errors) - 1} more." if len(errors) > 1 else ""
    fix = errors[0].fix.rstrip(".")
    controller.unfit = Failure("controller_setup", f"{errors[0].problem}. {fix}.{more}")
