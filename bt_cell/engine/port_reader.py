"""Reads one node's ports from a tree file, and checks each value that is given outright."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, Place, Problem, as_sentence
from bt_cell.core.units import describe
from bt_cell.core.validation import first_message, problems_in, unknown_key
from bt_cell.core.yaml_file import Item
from bt_cell.engine.blackboard import fill, references, template
from bt_cell.engine.description import Value
from bt_cell.engine.node_type import REQUIRED, RESERVED_PORTS, NodeType, Port
from bt_cell.engine.port_types import KEY_MARKER, TextMarker


def port_problem(port: str, words: str) -> str:
    return f"'{port}': {as_sentence(words)}"


class PortReader:
    def __init__(self, cell: CellConfig, problems: list[Problem]) -> None:
        self._cell = cell
        self._problems = problems

    def given(self, kind: NodeType, item: Item) -> dict[str, Item]:
        """A bare value goes to the first port. So does a bare node, unless it looks like a misspelt port."""
        first = next(iter(kind.ports), None)
        if isinstance(item.value, dict):
            is_node = first == "do" and len(item.value) == 1
            is_node = is_node and not get_close_matches(
                min(item.value), [*kind.ports, *RESERVED_PORTS], 1, 0.8
            )
            return {"do": item} if is_node else dict(item.value)
        if item.value is not None and first is None:
            advice = "Write {key: value}" if kind.other_ports else "It has no ports"
            self._report(f"'{kind.name}' takes no bare value. {advice}.", item.place)
        return {} if item.value is None or first is None else {first: item}

    def name(self, given: dict[str, Item]) -> str | None:
        if (item := given.pop("name", None)) is None:
            return None
        if not isinstance(item.value, str | int | float):
            self._report(f"'name' must be text, not {describe(item.plain())}.", item.place)
        return str(item.plain())

    def into(self, kind: NodeType, given: dict[str, Item]) -> str | None:
        if (item := given.pop("into", None)) is None:
            return None
        if kind.result is None:
            self._report(f"'{kind.name}' has no result for 'into'.", item.start)
        else:
            self._check_key(item.plain(), item.place)
        return str(item.plain()).removeprefix("$")

    def matched(
        self, kind: NodeType, given: dict[str, Item], place: Place
    ) -> Iterator[tuple[str, Port, Item]]:
        strays = [key for key in given if key not in kind.ports]
        for key in strays:
            if kind.other_ports is not None:
                self._check_key(key, given[key].start)
                yield key, Port(key, kind.other_ports.annotation), given[key]
            else:
                message = unknown_key("port", key, [*kind.ports, "name", *["into"] * bool(kind.result)])
                self._report(f"'{kind.name}': {message}", given[key].start)
        for key, port in kind.ports.items():
            if key in given:
                yield key, port, given[key]
            elif port.default is not REQUIRED:
                if port.default is not None:
                    yield key, port, Item(port.default, place)
            elif kind.other_ports is not None or not strays:  # a misspelt port is one problem, not two
                self._report(f"'{kind.name}' needs '{key}' ({port.label}).", place)

    def value(self, key: str, port: Port, item: Item) -> Value:
        is_default = item.value is port.default and item.key_place is None
        written = None if is_default else item.plain()
        try:
            if is_default:
                return Value(port, port.check(item.value, self._cell), True, item.place)
            if port.marker is KEY_MARKER:  # `$key` is the natural way to name one, too
                raw = written.removeprefix("$") if isinstance(written, str) else written
            else:
                raw = template(written, in_text=isinstance(port.marker, TextMarker))
            if port.adapter and any(references(raw)):  # the adapter is built now, and not in a tick
                return Value(port, raw, False, item.place, written)
            return Value(
                port,
                port.check(fill(raw, lambda key: None, self._cell), self._cell, item.place.file),
                True,
                item.place,
                written,
            )
        except ValidationError as error:
            if is_default:
                self._report(f"{first_message(error, key)} (The value is its default.)", item.place)
            else:
                self._problems += problems_in(error, Item([item], item.place), key)
        except (Failure, ValueError) as error:
            self._report(port_problem(key, getattr(error, "message", str(error))), item.place)
        return Value(port, None, False, item.place, written)

    def _check_key(self, key: Any, place: Place) -> None:
        try:
            KEY_MARKER.check(key, None)
        except ValueError as error:
            self._report(str(error), place)

    def _report(self, message: str, place: Place) -> None:
        self._problems.append(Problem(message, place))
