"""What a controller says about itself."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from . import protocol as p
from .link import Link, Task


@dataclass
class Identity:
    build: dict[str, str] = field(default_factory=dict)  # $I's lines, by their key
    settings: dict[int, float] = field(default_factory=dict)
    startup_lines: dict[str, str] = field(default_factory=dict)
    tools_with_offset: list[int] = field(default_factory=list)

    def _number(self, key: str, separator: str, index: int) -> int:
        fields = self.build.get(key, "").split(separator)
        return int(fields[index]) if index < len(fields) and fields[index].isdecimal() else 0

    @property
    def blocks(self) -> int:
        return self._number("OPT", ",", 1)

    @property
    def buffer_size(self) -> int:
        return self._number("OPT", ",", 2)

    @property
    def table_size(self) -> int:
        return self._number("OPT", ",", 4)

    @property
    def axes(self) -> int:
        return self._number("AXS", ":", 0)

    def ports(self, kind: str) -> int:
        return self._number("AUX IO", ",", {"in": 0, "out": 1, "ain": 2, "analog": 3}[kind])

    def bits(self, setting: int) -> int:
        return int(self.settings.get(setting, 0))

    def per_axis(self, first: int) -> list[float]:
        return [self.settings.get(first + axis, 0.0) for axis in range(self.axes)]


def identify(link: Link, into: Identity) -> Task[None]:
    """Read the build, the settings and the tool table. The controller must be idle or in an alarm."""
    for command in ("$I", "$$", "$#", "$N"):
        for reply in (yield from link.run(command, may_fail=True)).replies:
            with suppress(ValueError, IndexError):  # a setting that is text, or a table of another form
                if isinstance(reply, p.Setting):
                    into.settings[reply.number] = p.numbers(reply.value)[0]
                elif isinstance(reply, p.Other) and (line := re.fullmatch(r"(\$N\d)=(.+)", reply.text)):
                    into.startup_lines[line[1]] = line[2]
                elif isinstance(reply, p.Feedback) and command == "$I":
                    into.build[reply.key] = reply.value
                elif isinstance(reply, p.Feedback) and reply.key == "T":
                    number, offsets, *_ = reply.value.split("|")
                    into.tools_with_offset += [int(number)] if any(p.numbers(offsets)) else []
