"""The firmware's look-ahead planner and step generator, as far as they decide where the motors are when.

Each block has one target speed and ramps at the settings' acceleration. A junction is no faster than the
slower of its blocks or its corner allows, and the queue ends at rest. Up to nine slices of at most 10 ms are
fixed in advance and never planned again, which is why a hold takes effect late and a short queue runs slow.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from .settings import Settings

_SLICES = 9
_SLICE = 0.01
_SLOWEST = 1 / 60  # deg/s
_TINY = 1e-9


@dataclass(slots=True, eq=False)
class Block:
    start: list[int]
    change: list[int]
    count: int  # steps of the axis that moves farthest
    length: float
    direction: list[float]
    speed: float
    acceleration: float
    junction: float  # the highest speed at its start
    line: int | None
    on_start: Callable[[], None] | None
    done: float = 0.0  # the length that has been cut into slices
    entry: float = 0.0  # the highest speed at its start from which the queue can still end at rest


@dataclass(slots=True)
class _Slice:
    block: Block
    first: int  # steps of the block's farthest axis
    last: int
    seconds: float


class Planner:
    def __init__(self, settings: Settings) -> None:
        self.position = [0] * settings.axes  # of the motors, in steps
        self.target = list(self.position)  # where the queue ends
        self.blocks: deque[Block] = deque()
        self.speed = 0.0  # at the end of the last slice
        self.running = False
        self.holding = False
        self.feed_override = 1.0
        self._settings = settings
        self._slices: deque[_Slice] = deque()
        self._into_slice = 0.0

    @property
    def busy(self) -> bool:
        return bool(self.blocks or self._slices)

    @property
    def moving(self) -> bool:
        return bool(self._slices)

    def add(self, target: list[int], feed: float, inverse: bool, line: int | None = None) -> Block | None:
        """Queue a move at `feed` deg/min, or in 1/feed minutes. A move of no steps is dropped."""
        settings = self._settings
        change = [new - old for new, old in zip(target, self.target, strict=True)]
        if not any(change):
            return None
        degrees = [steps / each for steps, each in zip(change, settings.per_axis(100), strict=True)]
        length = math.hypot(*degrees)
        direction = [value / length for value in degrees]
        speed = min(feed * (length if inverse else 1) * self.feed_override, self._most(110, direction)) / 60
        speed, junction = max(speed, _SLOWEST), 0.0
        if self.blocks:
            junction = min(speed, self.blocks[-1].speed, self._corner(self.blocks[-1].direction, direction))
        count, acceleration = max(map(abs, change)), self._most(120, direction)
        block = Block(
            self.target, change, count, length, direction, speed, acceleration, junction, line, None
        )
        self.blocks.append(block)
        self.target = target
        leaving = 0.0
        for earlier in reversed(self.blocks):
            entry = min(earlier.junction, math.sqrt(leaving**2 + 2 * earlier.acceleration * earlier.length))
            if entry == earlier.entry and earlier is not block:
                break
            earlier.entry = leaving = entry
        return block

    def clear(self) -> None:
        """Stop dead, and drop the queue."""
        self.blocks.clear()
        self._slices.clear()
        self.target, self.speed, self._into_slice = list(self.position), 0.0, 0.0
        self.running = self.holding = False

    def advance(self, seconds: float) -> None:
        self._prepare()
        while self._slices:
            piece = self._slices[0]
            block, left = piece.block, piece.seconds - self._into_slice
            if block.on_start is not None:
                block.on_start()
                block.on_start = None
            if seconds < left - _TINY:
                self._into_slice += seconds
                self._place(
                    block, piece.first + int((piece.last - piece.first) * self._into_slice / piece.seconds)
                )
                return
            seconds, self._into_slice = seconds - left, 0.0
            self._place(block, piece.last)
            self._slices.popleft()
            self._prepare()
        self.running = False

    def _place(self, block: Block, step: int) -> None:
        share = step / block.count
        self.position = [
            start + round(change * share) for start, change in zip(block.start, block.change, strict=True)
        ]

    def _most(self, first: int, direction: list[float]) -> float:
        limits = zip(self._settings.per_axis(first), direction, strict=True)
        return min(limit / abs(share) for limit, share in limits if share)

    def _corner(self, before: list[float], after: list[float]) -> float:
        cosine = sum(a * b for a, b in zip(before, after, strict=True))
        if abs(cosine) > 0.999999:
            return math.inf if cosine > 0 else 0.0
        turn = [b - a for a, b in zip(before, after, strict=True)]
        size, sine = math.hypot(*turn), math.sqrt((1 + cosine) / 2)
        acceleration = self._most(120, [value / size for value in turn])
        return math.sqrt(acceleration * self._settings[11] * sine / (1 - sine))

    def _prepare(self) -> None:
        while self.running and self.blocks and len(self._slices) < _SLICES:
            if self.holding and self.speed <= _TINY:
                return
            block = self.blocks[0]
            first, seconds = self._steps_done(block), 0.0
            # A slice has at least one step, however long that takes.
            while self._steps_done(block) == first and (not seconds or self.speed > _TINY):
                seconds += self._run(block, _SLICE)
            self._slices.append(_Slice(block, first, self._steps_done(block), seconds))
            if self._steps_done(block) == block.count:
                self.blocks.popleft()

    @staticmethod
    def _steps_done(block: Block) -> int:
        return int(block.done / block.length * block.count + 1e-6)

    def _run(self, block: Block, seconds: float) -> float:
        """Go on along the first block for a time, or to its end. Return the time that it took."""
        a, left = block.acceleration, seconds
        leaving = self.blocks[1].entry if len(self.blocks) > 1 else 0.0
        while left > _TINY and (way := block.length - block.done) > _TINY:
            v = self.speed
            spare = way - (v * v - leaving * leaving) / (2 * a)  # before it has to brake
            if self.holding or spare <= _TINY or v > block.speed + _TINY:
                floor = 0.0 if self.holding else leaving if spare <= _TINY else block.speed
                rate, lasts = -a, (v - max(floor, math.sqrt(max(v * v - 2 * a * way, 0)))) / a
            elif v < block.speed - _TINY:
                peak = math.sqrt(v * v + 2 * a * min(spare / 2, way))
                rate, lasts = a, (min(block.speed, peak) - v) / a
            else:
                rate, lasts = 0.0, min(spare, way) / v
            if lasts <= _TINY / 1000:
                block.done = block.done if self.holding and v <= _TINY else block.length
                break
            time = min(lasts, left)
            block.done += v * time + rate * time * time / 2
            self.speed, left = max(v + rate * time, 0.0), left - time
        if block.length - block.done <= _TINY:
            block.done = block.length
        return max(seconds - left, _TINY)
