"""Reads a tree file and its subtrees, and reports every problem that it finds at once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bt_cell.core.bundled import locate
from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, InputError, Place, Problem, unknown
from bt_cell.core.units import describe
from bt_cell.core.validation import first_message, problems_in, unknown_key
from bt_cell.core.yaml_file import Item, read_yaml
from bt_cell.engine.blackboard import as_text, fill, references, template
from bt_cell.engine.controls import CONTROLS, IS_TRUE
from bt_cell.engine.description import NodeSpec, TreeSpec, Value
from bt_cell.engine.node_type import REQUIRED, RESERVED_PORTS, NodeType, Port
from bt_cell.engine.port_types import KEY_MARKER, KeyMarker, Slot, TextMarker
from bt_cell.engine.registry import Registry
from bt_cell.engine.tree_header import Header, read_header

MAX_DEPTH = 100
MAX_NODES = 200_000
_RUNTIME = object()  # stands for a parameter whose value is not known until the tree runs


@dataclass(frozen=True)
class _File:
    """One use of a tree file."""

    path: Path
    callers: tuple[Path, ...]
    constants: Mapping[str, Any] = field(default_factory=dict)  # parameters that no node overwrites


def load_tree(path: Path, registry: Registry, cell: CellConfig, overrides: Mapping[str, Any]) -> TreeSpec:
    header = read_header(read_yaml(path))
    problems = [
        Problem(f"--set: {unknown('parameter', key, header.params)}")
        for key in overrides
        if key not in header.params
    ]
    params = header.params | dict(overrides)
    for key in header.missing(overrides):
        problems.append(Problem(f"'{key}' has no default. Add --set {key}=VALUE.", header.places[key]))
    if problems:
        raise InputError(*problems)
    reader = _Reader(registry, cell)
    root = reader.root(header, _File(path, ()), params, depth=1)
    if reader.problems or root is None:
        raise InputError(*reader.problems)
    return TreeSpec(root, params)


class _Reader:
    def __init__(self, registry: Registry, cell: CellConfig) -> None:
        self.problems: list[Problem] = []
        self._registry = registry
        self._cell = cell
        self._headers: dict[Path, Header] = {}
        self._nodes = 0

    def root(self, header: Header, file: _File, params: Mapping[str, Any], depth: int) -> NodeSpec | None:
        constants = {k: v for k, v in params.items() if v is not _RUNTIME and k not in header.written}
        return self._node(header.root, _File(file.path, file.callers, constants), depth)

    def _report(self, message: str, place: Place) -> None:
        self.problems.append(Problem(message, place))

    def _node(self, item: Item, file: _File, depth: int, test: bool = False) -> NodeSpec | None:
        self._nodes += 1
        if depth > MAX_DEPTH or self._nodes > MAX_NODES:
            limit = f"{MAX_DEPTH} levels" if depth > MAX_DEPTH else f"{MAX_NODES} nodes"
            raise InputError(Problem(f"the tree is past the limit of {limit}.", item.place))
        value, place = item.value, item.place
        if isinstance(value, list):
            children = self._nodes_in(item, file, depth, test)
            return NodeSpec(CONTROLS["sequence"], item.start, slots={"do": children})
        if test and (isinstance(value, bool) or (isinstance(value, str) and value.startswith("$"))):
            return self._with_ports(IS_TRUE, item, place, file, depth)
        if isinstance(value, str):
            name, ports = value, Item(None, place)
        elif isinstance(value, dict) and len(value) == 1:
            ((name, ports),) = value.items()
            place = ports.start
        elif isinstance(value, dict) and value:
            first, second, *_ = value
            advice = f"Indent '{second}' under '{first}' if it is a port, or put '- ' before each node."
            self._report(f"a node has one key, its type. {advice}", value[second].start)
            return None
        else:
            self._report(f"expected a node, not {describe(item.plain())}.", item.start)
            return None
        try:
            return self._with_ports(self._registry.find(name), ports, place, file, depth)
        except ValueError as error:
            self._report(unknown_key("node", name, ()) if ":" in name else str(error), place)
            return None

    def _nodes_in(self, item: Item, file: _File, depth: int, test: bool) -> tuple[NodeSpec, ...]:
        items = item.value if isinstance(item.value, list) else [item]
        return tuple(filter(None, [self._node(child, file, depth + 1, test) for child in items]))

    def _with_ports(self, kind: NodeType, item: Item, place: Place, file: _File, depth: int) -> NodeSpec:
        given = self._given_ports(kind, item)
        name, into = given.pop("name", None), given.pop("into", None)
        if name is not None and not isinstance(name.value, str | int):
            self._report(f"'name' must be text, not {describe(name.plain())}.", name.place)
        if into is not None and kind.result is None:
            self._report(f"'{kind.name}' has no result for 'into'.", into.start)
        elif into is not None:
            self._check_key(into.plain(), into.place)
        values, slots = {}, {}
        for key, port, port_item in self._ports(kind, given, place):
            if not isinstance(port.marker, Slot):
                values[key] = self._value(key, port, port_item, file)
            elif port_item.value is not None or port.default is REQUIRED:
                slots[key] = self._slot(port.marker, port_item, file, depth)
        if kind is CONTROLS["subtree"] and "file" in given:
            values, slots = self._subtree(given, place, file, depth)
        shown = {key: item.plain() for key, item in given.items() if key not in slots}
        only_first = len(shown) == 1 and next(iter(shown)) == next(
            (k for k in kind.ports if k not in slots), None
        )
        written = as_text(*shown.values()) if only_first else as_text(shown)[1:-1]
        title, key_written = (None if item is None else str(item.value) for item in (name, into))
        return NodeSpec(kind, place, title, values, slots, key_written, written)

    def _given_ports(self, kind: NodeType, item: Item) -> dict[str, Item]:
        if isinstance(item.value, dict):
            return dict(item.value)
        if item.value is not None and not kind.ports:
            advice = "Write {key: value}" if kind.other_ports else "It has no ports"
            self._report(f"'{kind.name}' takes no bare value. {advice}.", item.place)
        return {next(iter(kind.ports)): item} if item.value is not None and kind.ports else {}

    def _ports(
        self, kind: NodeType, given: dict[str, Item], place: Place
    ) -> Iterator[tuple[str, Port, Item]]:
        strays = [key for key in given if key not in kind.ports]
        for key in strays:
            if kind.other_ports is not None:
                self._check_key(key, given[key].start)
                yield key, Port(key, kind.other_ports.annotation), given[key]
            else:
                message = unknown_key("port", key, [*kind.ports, *RESERVED_PORTS])
                self._report(f"'{kind.name}': {message}", given[key].start)
        for key, port in kind.ports.items():
            if key in given:
                yield key, port, given[key]
            elif port.default is not REQUIRED:
                if port.default is not None:
                    yield key, port, Item(port.default, place)
            elif kind.other_ports is not None or not strays:  # a misspelt port is one problem, not two
                self._report(f"'{kind.name}' needs '{key}' ({port.label}).", place)

    def _check_key(self, key: Any, place: Place) -> None:
        try:
            KEY_MARKER.check(key, None)
        except ValueError as error:
            self._report(str(error), place)

    def _slot(self, slot: Slot, item: Item, file: _File, depth: int) -> tuple[NodeSpec, ...]:
        if slot.many:
            children = self._nodes_in(item, file, depth, slot.test)
        else:
            children = tuple(filter(None, [self._node(item, file, depth + 1, slot.test)]))
        for node in (node for child in children for node in child.walk() if slot.instant):
            if node.type.waits:
                self._report(
                    f"'{node.type.name}' takes time, and so cannot be a guard's condition.", node.place
                )
        return children

    def _value(self, key: str, port: Port, item: Item, file: _File) -> Value:
        is_default = item.value is port.default
        try:
            raw = item.value if is_default else item.plain()
            if not is_default and not isinstance(port.marker, KeyMarker):
                raw = template(raw, in_text=isinstance(port.marker, TextMarker))
            used = {reference.key for reference in references(raw)}
            if not used:
                return Value(port, port.check(fill(raw, file.constants.__getitem__), self._cell), fixed=True)
            if port.adapter and used <= file.constants.keys():
                port.check(fill(raw, file.constants.__getitem__), self._cell)
        except ValidationError as error:
            if is_default or used:
                origin = "its default" if is_default else ", ".join(f"${name}" for name in sorted(used))
                self._report(f"{first_message(error, key)} (The value is from {origin}.)", item.place)
            else:
                self.problems += problems_in(error, Item([item], item.place), key)
        except Failure as error:
            self._report(f"'{key}': {error.message}", item.place)
        except ValueError as error:
            self._report(f"'{key}': {error}", item.place)
        return Value(port, raw, fixed=False)

    def _subtree(
        self, given: dict[str, Item], place: Place, file: _File, depth: int
    ) -> tuple[dict[str, Value], dict[str, tuple[NodeSpec, ...]]]:
        """Return the subtree's parameters as this node's values, and its root as its child."""
        name, arguments = given["file"], given.get("with", Item({}, place))
        if not isinstance(name.value, str) or not isinstance(arguments.value, dict):
            return {}, {}  # reported with the ports
        try:
            if name.value.startswith("$"):
                raise InputError("a subtree is read before the run, so 'file' cannot be a $key.")
            path = locate("tree", name.value, file.path.parent)
            callers = (*file.callers, file.path)
            if any(path.samefile(caller) for caller in callers):
                raise InputError(
                    f"subtrees call each other in a circle: {' > '.join(p.name for p in (*callers, path))}."
                )
            header = self._headers[path] = self._headers.get(path) or read_header(read_yaml(path))
        except InputError as error:
            self.problems += [Problem(p.message, p.place or name.place) for p in error.problems]
            return {}, {}
        values = {key: Value(Port(key), default, fixed=True) for key, default in header.params.items()}
        known = {key: _RUNTIME if default is None else default for key, default in header.params.items()}
        for key, item in arguments.value.items():
            if key not in header.params:
                self._report(f"{path.name}: {unknown('parameter', key, header.params)}", item.start)
                continue
            values[key] = self._value(key, Port(key), item, file)
            try:
                known[key] = fill(values[key].template, file.constants.__getitem__)
            except (KeyError, Failure):
                known[key] = _RUNTIME
        for key in header.missing(arguments.value):
            self._report(f"{path.name} needs the parameter '{key}'. Add 'with: {{{key}: ...}}'.", place)
        root = self.root(header, _File(path, callers), known, depth + 1)
        return values, {"do": (root,) if root else ()}
