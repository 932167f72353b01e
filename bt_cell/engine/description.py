"""A tree after it has been read and checked, before anything is built from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bt_cell.core.errors import Place
from bt_cell.engine.node_type import NodeType, Port


@dataclass(frozen=True)
class Value:
    """What a file gives a port."""

    port: Port
    template: Any
    fixed: bool  # it has no references, and `template` is already of the port's type


@dataclass(frozen=True, eq=False)
class NodeSpec:
    type: NodeType
    place: Place
    name: str | None = None
    values: Mapping[str, Value] = field(default_factory=dict)
    slots: Mapping[str, tuple["NodeSpec", ...]] = field(default_factory=dict)
    into: str | None = None
    written: str = ""  # its ports as the file has them, for people

    @property
    def title(self) -> str:
        return self.name or self.type.name

    def walk(self) -> Iterator["NodeSpec"]:
        yield self
        for children in self.slots.values():
            for child in children:
                yield from child.walk()


@dataclass(frozen=True)
class TreeSpec:
    root: NodeSpec
    params: Mapping[str, Any]  # the blackboard that it starts with
