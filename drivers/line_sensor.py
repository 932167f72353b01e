"""A seam sensor that sends a line of text for each reading, over a serial port or TCP: side, then height."""

import re
from typing import Annotated, Literal

from pydantic import Field

from bt_cell.core.devices import SeamReading, SeamSensorDriver, Setup
from bt_cell.core.units import Duration, Size
from bt_cell.core.validation import Model

from .serial_port import SerialPort

_NUMBER = rb"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)"
_READING = re.compile(rb"\s*" + _NUMBER + rb"(?:\s*[,;]\s*|\s+)" + _NUMBER + rb"\s*")
_LONGEST_LINE = 200
# More than this at once have waited in a buffer for an unknown time, and so belong to no known place.
_MOST_AT_ONCE = 8


class LineSensor(SeamSensorDriver):
    class Options(Model):
        port: Annotated[str, Field(min_length=1)]
        baud: Annotated[int, Field(ge=1200)] = 115200
        latency: Annotated[Duration, Field(le=1)] = 0
        unit: Size = 1
        signs: tuple[Literal[1, -1], Literal[1, -1]] = (1, 1)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._port: SerialPort | None = None
        self._rest: bytes | None = None  # None until a line's end has been seen

    def open(self) -> None:
        self._port = SerialPort(self.setup.options.port, self.setup.options.baud)

    def close(self) -> None:
        if self._port is not None:
            self._port.close()

    def read(self, now: float) -> tuple[SeamReading, ...]:
        """A lost link gives no readings, which ends a tracked weld and disturbs nothing else."""
        assert self._port is not None
        try:
            data = self._port.read(now)
        except OSError:
            self._port.drop()
            self._rest = None
            return ()
        *lines, rest = re.split(rb"[\r\n]", (self._rest or b"") + data)
        if self._rest is None:  # the first may be the tail of a line, which would read as other numbers
            if not lines:
                return ()
            lines = lines[1:]
        self._rest = rest if len(rest) <= _LONGEST_LINE else None
        options = self.setup.options
        left, up = (sign * options.unit for sign in options.signs)
        found = [match for line in lines if (match := _READING.fullmatch(line))]
        if len(found) > _MOST_AT_ONCE:
            return ()
        return tuple(
            SeamReading(float(match[1]) * left, float(match[2]) * up, options.latency) for match in found
        )
