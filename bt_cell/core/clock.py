"""Time, injected so that a run is the same on the wall and in simulation."""

import time
from collections.abc import Callable
from typing import Protocol

# Times are sums of floats, so "has it passed?" allows for their rounding.
EPSILON = 1e-9


class Clock(Protocol):
    virtual: bool

    def now(self) -> float:
        """Return the seconds since the clock was made."""

    def sleep_until(self, moment: float) -> None: ...


class RealClock:
    """Elapsed time, which a change of the calendar clock does not disturb."""

    virtual = False

    def __init__(self) -> None:
        self.origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self.origin

    def sleep_until(self, moment: float) -> None:
        if (left := moment - self.now()) > 0:
            time.sleep(left)


class VirtualClock:
    """Time that passes only in `sleep_until`, where `on_advance` does the work that falls due."""

    virtual = True

    def __init__(self, on_advance: Callable[[float], None] = lambda moment: None) -> None:
        self._now = 0.0
        self._on_advance = on_advance

    def now(self) -> float:
        return self._now

    def sleep_until(self, moment: float) -> None:
        if moment > self._now:
            self._on_advance(moment)
            self._now = moment
