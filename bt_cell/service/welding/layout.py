"""A weld command as passes, each with the stretches of seam that it covers."""

from dataclasses import dataclass
from typing import NamedTuple

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, unknown
from bt_cell.core.weld_config import Schedule
from bt_cell.core.weld_options import Stitch, WeldPass
from bt_cell.link import messages as m
from bt_cell.motion.weave import fade
from bt_cell.service.tools import Levels

_SLOWEST = 0.2  # mm/s
_SHORTEST_STITCH = 2.0  # mm


class _Change(NamedTuple):
    at: float
    over: float
    to: Schedule


@dataclass(frozen=True)
class Layer:
    """One pass."""

    number: int  # 1 is the root
    options: WeldPass
    schedule_name: str
    schedule: Schedule
    changes: tuple[_Change, ...] = ()

    @property
    def slowest(self) -> float:
        return min(schedule.speed for schedule in (self.schedule, *(change.to for change in self.changes)))

    def schedule_at(self, place: float) -> Schedule:
        """The one whose times and job apply: a ramp's counts from its middle."""
        return next((c.to for c in reversed(self.changes) if place >= c.at + c.over / 2), self.schedule)

    def speed_at(self, place: float) -> float:
        return self._ramped("speed", place)

    def levels_at(self, place: float) -> Levels:
        current, voltage, feed = (self._ramped(key, place) for key in ("current", "voltage", "wire_feed"))
        return Levels(current, voltage, feed, self.schedule_at(place).job)

    def _ramped(self, key: str, place: float) -> float:
        value: float = getattr(self.schedule, key)
        for at, over, to in self.changes:
            value += (getattr(to, key) - value) * fade((place - at) / over)
        return value


class Stretch(NamedTuple):
    """What is welded with one arc, if nothing goes wrong."""

    layer: int  # an index
    start: float
    end: float  # below `start` in a reversed pass

    @property
    def way(self) -> int:
        return 1 if self.end > self.start else -1


def layers_of(cell: CellConfig, command: m.Weld) -> list[Layer]:
    root = WeldPass(weave=command.weave, work_angle=command.work_angle)
    layers, reached = [], 0.0
    for number, options in enumerate([root, *command.passes], 1):
        name = _schedule_name(cell, options.schedule or command.schedule)
        speed = options.speed or (command.speed if options.schedule is None else None)
        schedule = cell.schedules[name].model_copy(update={"speed": speed} if speed else {})
        ramps = command.ramps if number == 1 else ()
        changes = tuple(
            _Change(r.at, r.over, cell.schedules[_schedule_name(cell, r.schedule)]) for r in ramps
        )
        layers.append(layer := Layer(number, options, name, schedule, changes))
        if layer.slowest < _SLOWEST:
            raise Failure(
                "too_slow", f"at {layer.slowest:g} mm/s the arc would burn through. Is the unit right?"
            )
    for ramp in command.ramps:
        if ramp.at < reached:
            raise Failure("bad_seam", f"the ramp at {ramp.at:g} mm begins before the one before it has ended")
        reached = ramp.at + ramp.over
    return layers


def stretches_of(layers: list[Layer], stitch: Stitch | None, length: float) -> list[Stretch]:
    spans = [(0.0, length)]
    if stitch is not None and length > stitch.weld:
        starts = (
            index * (stitch.weld + stitch.skip)
            for index in range(int(length / (stitch.weld + stitch.skip)) + 1)
        )
        spans = [
            (start, min(start + stitch.weld, length))
            for start in starts
            if length - start >= _SHORTEST_STITCH
        ]
    backwards = [(end, start) for start, end in reversed(spans)]
    return [
        Stretch(index, *span)
        for index, layer in enumerate(layers)
        for span in (backwards if layer.options.reverse else spans)
    ]


def _schedule_name(cell: CellConfig, name: str | None) -> str:
    schedules = cell.schedules
    if name is None and len(schedules) == 1:
        return next(iter(schedules))
    if name is None:
        choices = (
            f"name one of {', '.join(schedules)}" if schedules else "add one to 'schedules' in the cell file"
        )
        raise Failure("no_schedule", f"a weld needs a 'schedule': {choices}")
    if name not in schedules:
        raise Failure("unknown_name", unknown("schedule", name, schedules))
    return name
