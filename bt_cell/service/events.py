"""Numbered events, kept so that a client can ask for those it has not seen."""

from collections import deque
from itertools import islice
from typing import Any

from bt_cell.link.messages import Event

_KEPT = 4096
_A_REPLY = 50


class EventLog:
    def __init__(self) -> None:
        self.last = 0
        self._events: deque[Event] = deque(maxlen=_KEPT)

    def add(
        self, cycle: int, time: float, kind: str, job: int | None, code: str, message: str, data: Any
    ) -> None:
        self.last += 1
        self._events.append(
            Event(
                number=self.last,
                cycle=cycle,
                time=time,
                kind=kind,
                job=job,
                code=code,
                message=message,
                data=data,
            )
        )

    def after(self, number: int) -> list[Event]:
        first = min(max(len(self._events) - (self.last - number), 0), len(self._events))
        return list(islice(self._events, first, first + _A_REPLY))
