"""The two shells round a service: one on the wall clock with sockets, one on a virtual clock."""

import gc
from collections.abc import Callable

from bt_cell.core.clock import EPSILON, RealClock
from bt_cell.core.errors import Failure
from bt_cell.link.sockets import ServiceSockets
from bt_cell.link.trace import TraceFile, trace_rows
from bt_cell.service.service import Service

_STATE_RATE = 500
_LONGEST_SHUTDOWN = 15.0


class VirtualLoop:
    def __init__(self, service: Service, trace: TraceFile | None) -> None:
        self._service = service
        self._trace = trace
        self._rate = service.core.cell.service.rate
        self._next = 0

    def run_until(self, moment: float) -> None:
        while (now := self._next / self._rate) <= moment + EPSILON:
            self._service.cycle(now)
            self._next += 1
            if self._trace is not None:
                self._trace.add(trace_rows(self._service.core.state()))

    def finish(self) -> None:
        """Run on until the arm is at rest and the gas is off."""
        deadline = self._service.core.now + _LONGEST_SHUTDOWN
        while not self._service.quiet and self._service.core.now < deadline:
            self.run_until(self._next / self._rate)


class RealLoop:
    def __init__(self, service: Service, sockets: ServiceSockets, trace: TraceFile | None) -> None:
        self._service = service
        self._sockets = sockets
        self._trace = trace
        self._rate = service.core.cell.service.rate
        self._next = 0
        self._published_at = -1.0
        gc.collect()
        gc.freeze()  # so that a collection need not walk everything that the libraries have built
        self._clock = RealClock()

    def run(self, should_end: Callable[[], bool]) -> None:
        """Cycle until told to end, then stop whatever moves and let the gas finish."""
        while not should_end():
            self._cycle()
        core = self._service.core
        if core.busy or core.watchdog.alive:
            core.safe_stop(Failure("shutdown", "the service was shut down"))
        deadline = self._clock.now() + _LONGEST_SHUTDOWN
        self._cycle()
        while not self._service.quiet and self._clock.now() < deadline:
            self._cycle()

    def _cycle(self) -> None:
        service, sockets = self._service, self._sockets
        self._clock.sleep_until(self._next / self._rate)
        # Deadlines that have passed are left out, never made up for in a burst.
        number = max(self._next, int(self._clock.now() * self._rate))
        self._next = number + 1
        now = number / self._rate
        service.cycle(now)
        for heartbeat in sockets.heartbeats():
            service.hear(heartbeat)
        if now - self._published_at >= 1 / _STATE_RATE - EPSILON:
            self._published_at = now
            sockets.publish(service.frame())
        subscribed = sockets.trace_is_wanted()
        if subscribed or self._trace is not None:
            rows = trace_rows(service.core.state())
            if subscribed:
                sockets.publish_trace(rows)
            if self._trace is not None:
                self._trace.add(rows)
        sockets.answer_requests(service.answer)
