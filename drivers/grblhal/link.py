"""The conversation with a controller: lines sent by counting characters, replies, and status reports."""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import TypeVar

from bt_cell.core.clock import EPSILON

from ..serial_port import Port
from . import protocol as p

T = TypeVar("T")
# A task does one cycle's work between two yields.
Task = Generator[None, None, T]

_SMALLEST_BUFFER = 128  # classic Grbl's, assumed until the controller has told its own
# A Teensy takes no more bytes than its buffer has room for, so a stop would wait behind a full one.
_HEADROOM = 32
_ASK_AGAIN_AFTER = 0.1
_LONGEST_GAP = 0.02


@dataclass(eq=False)
class Line:
    text: str
    may_fail: bool = False
    sent_at: float = 0.0
    replies: list[p.Reply] = field(default_factory=list)
    done: bool = False
    error: int | None = None


class Link:
    def __init__(self, port: Port, poll_rate: float) -> None:
        self.port = port
        self.buffer_size = _SMALLEST_BUFFER
        self.now = 0.0
        # Timeouts count only the time spent listening: a host that stood still must not blame the controller.
        self.listened = 0.0
        self.heard_at = 0.0
        self.status: p.Status | None = None
        self.status_time = 0.0  # when it was asked for, which is when it was true
        self.full_status: p.Status | None = None
        self.banners = 0
        self.broken: str | None = None
        self.on_reply: Callable[[p.Reply, Line | None], None] = lambda reply, line: None
        self._period = 1 / poll_rate
        self._parser = p.Parser()
        self._waiting: deque[Line] = deque()
        self._unanswered: deque[Line] = deque()
        self._in_buffer = 0
        self._asked_at = -1.0
        self._asking = False

    @property
    def oldest(self) -> Line | None:
        """The line that has waited longest for its answer."""
        return self._unanswered[0] if self._unanswered else None

    def poll(self, now: float) -> None:
        self.listened += min(max(now - self.now, 0), _LONGEST_GAP)
        self.now = now
        try:
            data = self.port.read(now)
        except OSError as error:
            self.give_up(str(error))
            return
        for reply in self._parser.feed(data):
            self._take(reply)
        self._flush()

    def ask_for_status(self) -> None:
        """Ask if it is time to. One question is open at a time, so a slow link is never flooded."""
        if self.now - self._asked_at >= (_ASK_AGAIN_AFTER if self._asking else self._period) - EPSILON:
            self._asked_at, self._asking = self.now, True
            self.at_once(p.STATUS)

    def send(self, text: str, may_fail: bool = False) -> Line:
        self._waiting.append(line := Line(text, may_fail))
        self._flush()
        return line

    def at_once(self, data: bytes) -> None:
        try:
            self.port.write(data)
        except OSError as error:
            self.give_up(str(error))

    def drop_waiting(self) -> None:
        self._waiting.clear()

    def forget(self) -> None:
        """A reset drops the lines in the controller's buffer without an answer."""
        self._waiting.clear()
        self._unanswered.clear()
        self._in_buffer = 0

    def give_up(self, why: str) -> None:
        self.broken, self.status, self._parser = self.broken or why, None, p.Parser()
        self.forget()
        self.port.drop()

    def wait(self, test: Callable[[], object], timeout: float) -> Task[bool]:
        deadline = self.listened + timeout
        while not test():
            if self.listened >= deadline:
                return False
            yield
        return True

    def run(self, text: str, may_fail: bool = False) -> Task[Line]:
        line = self.send(text, may_fail)
        while not line.done:
            yield
        return line

    def fresh_full_status(self) -> Task[p.Status]:
        self.full_status = None
        while True:
            self.at_once(p.FULL_STATUS)
            yield from self.wait(lambda: self.full_status, 0.3)
            if (status := self.full_status) is not None:
                return status  # type: ignore[unreachable, unused-ignore]

    def _flush(self) -> None:
        data = b""
        while self._waiting and self._in_buffer + len(self._waiting[0].text) < self.buffer_size - _HEADROOM:
            self._unanswered.append(line := self._waiting.popleft())
            line.sent_at = self.listened
            self._in_buffer += len(line.text) + 1
            data += line.text.encode("ascii") + b"\n"  # after CR, the LF would clear the error latch
        if data:
            self.at_once(data)

    def _take(self, reply: p.Reply) -> None:
        line = self.oldest
        if not isinstance(reply, p.Other):
            self.heard_at = self.listened
        if isinstance(reply, p.Status):
            self.status, self.status_time, self._asking = reply, self._asked_at, False
            if reply.is_full:
                self.full_status = reply
        elif isinstance(reply, p.Banner):
            self.banners += 1
            self.forget()
        elif line is not None and isinstance(reply, p.Ok | p.Error):
            self._unanswered.popleft()
            self._in_buffer -= len(line.text) + 1
            line.done, line.error = True, reply.code if isinstance(reply, p.Error) else None
        elif line is not None:
            line.replies.append(reply)
        self.on_reply(reply, line)
