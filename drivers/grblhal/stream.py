"""Turns set-points into G93 blocks, and holds the controller's position against them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from bt_cell.core.clock import EPSILON
from bt_cell.core.devices import SetPoint
from bt_cell.core.errors import Failure

from .axes import AxisMap, Scale, Steps
from .link import Line, Link

SEGMENT = 0.01  # s
_OFF_PATH = 2  # steps
_MOST_LAG = 0.25  # s
_MOST_TRIM = 0.03


@dataclass(frozen=True)
class _Block:
    start: Steps
    end: Steps
    begins: float
    due: float

    @property
    def is_brisk(self) -> bool:
        """It follows the one before without a pause, so the controller cannot rightly stand still there."""
        farthest = max(abs(a - b) for a, b in zip(self.start, self.end, strict=True))
        return farthest > _OFF_PATH and self.due - self.begins < 2 * SEGMENT

    def holds(self, steps: Steps, slack: int) -> bool:
        for a, b, at in zip(self.start, self.end, steps, strict=True):
            if (at < a - slack and at < b - slack) or (at > a + slack and at > b + slack):
                return False
        return True


class _Lag:
    """How far the motors are behind the set-points.

    The firmware never runs a block faster than asked, so the time lost in its ramps only adds up. What has
    been added to the least lag, which is the link's own, is won back by shortening the blocks a little.
    """

    _SMOOTHING = 20  # reports
    _DEAD_BAND = 0.004  # s

    def __init__(self) -> None:
        self.seconds = 0.0
        self._least = math.inf
        self._reports = 0

    @property
    def trim(self) -> float:
        return min(max(self.seconds - self._least - self._DEAD_BAND, 0.0), _MOST_TRIM)

    def add(self, seconds: float) -> None:
        self._reports += 1
        self.seconds += (seconds - self.seconds) / min(self._reports, self._SMOOTHING)
        if self._reports >= self._SMOOTHING:
            self._least = min(self._least, self.seconds)


class Stream:
    """One move, from its first set-point until the motors have arrived."""

    def __init__(self, link: Link, axes: AxisMap, scale: Scale, start: Steps, first: SetPoint) -> None:
        self.target = start  # where the blocks so far end
        self._link = link
        self._axes = axes
        self._scale = scale
        self._start = start
        self._starts_at = self._cut_at = self._block_ended_at = first.time
        self._open = True
        self._held: deque[_Block] = deque()
        self._sent: deque[_Block] = deque()
        self._last_line: Line | None = None
        self.lag = _Lag()
        self._delay: float | None = None

    def extend(self, set_points: Sequence[SetPoint], more_follow: bool) -> None:
        self._open = more_follow
        for point in set_points:
            if point.time - self._cut_at >= SEGMENT - EPSILON or (
                not more_follow and point is set_points[-1]
            ):
                self._cut(point)
        # Nothing is sent before the move is due: the controller starts on the first line that it gets.
        if self._delay is None and self._link.now >= self._starts_at - EPSILON:
            self._delay = self._link.now - self._starts_at  # a move that starts late is only late
        while self._held and self._delay is not None:
            self._send(self._held.popleft(), self._link.now - self._delay)

    def has_arrived(self, steps: Steps, idle: bool) -> bool:
        """Judge by a status report alone: `ok` and the buffer's fill both run ahead of the motors."""
        time = self._link.status_time
        at_target = _Block(self.target, self.target, 0, 0).holds(steps, self._scale.blur)
        if self._sent:
            self._follow(steps, idle and not at_target, time)
        all_taken = not self._open and not self._held and (self._last_line is None or self._last_line.done)
        return all_taken and idle and at_target and time >= self._block_ended_at

    def _cut(self, point: SetPoint) -> None:
        self._cut_at, steps = point.time, self._scale.steps(self._axes.axes(point.joints))
        # grblHAL acknowledges a block of no steps but spends no time on it, so its time goes to the next one.
        if steps != self.target:
            self._held.append(_Block(self.target, steps, self._block_ended_at, point.time))
            self.target, self._block_ended_at = steps, point.time

    def _send(self, block: _Block, now: float) -> None:
        if (late := now - block.begins) > EPSILON and block.is_brisk:
            raise Failure(
                "underrun", f"set-points came {late * 1000:.0f} ms too late for the controller's queue"
            )
        # After a long wait for a single step the controller is idle, and only the time that is left counts.
        seconds = max(block.due - max(block.begins, now), SEGMENT / 10) * (1 - self.lag.trim)
        self._last_line = self._link.send(f"G1{self._scale.words(block.start, block.end)}F{60 / seconds:.1f}")
        self._sent.append(block)

    def _follow(self, steps: Steps, idle: bool, time: float) -> None:
        slack = _OFF_PATH + self._scale.blur
        fits = [index for index, block in enumerate(self._sent) if block.holds(steps, slack)]
        if not fits:
            raise Failure("following_error", "the controller's position has left the path that was sent")
        latest = self._sent[fits[-1]]
        if idle and steps != self._start and latest.is_brisk and steps == latest.start:
            raise Failure("underrun", "the controller ran out of blocks in the middle of a move")
        lag = 0.0 if fits[-1] == len(self._sent) - 1 and self._open else time - latest.due
        if lag > _MOST_LAG:
            raise Failure("following_error", f"the motors are {lag * 1000:.0f} ms behind the move")
        exact = [block for index in fits if (block := self._sent[index]).holds(steps, self._scale.blur)]
        if exact and steps != self._start and exact[-1].due - exact[-1].begins < 10 * SEGMENT:
            self.lag.add(time - (exact[-1].begins + exact[-1].due) / 2)
        for _ in range(fits[0]):
            self._sent.popleft()
