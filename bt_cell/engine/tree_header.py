"""A tree file's top level."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bt_cell.core.errors import InputError, Place, Problem, unknown
from bt_cell.core.yaml_file import Item, read_yaml
from bt_cell.engine.blackboard import references, template
from bt_cell.engine.external import read_externals
from bt_cell.engine.node_type import NodeType
from bt_cell.engine.port_types import KEY_MARKER

VERSION = 1
_KEYS = ("version", "params", "results", "external", "root")


@dataclass(frozen=True)
class Header:
    root: Item
    params: dict[str, Any]  # None where there is no default
    places: Mapping[str, Place]
    results: Mapping[str, Place]
    externals: Mapping[str, NodeType]

    def missing(self, given: Collection[str]) -> list[str]:
        return [key for key, default in self.params.items() if default is None and key not in given]


def read_header(path: Path, problems: list[Problem]) -> Header:
    """Add to `problems` what does not keep the rest from being read, and raise what does."""
    source = read_yaml(path, problems)
    top = source.value
    if isinstance(top, dict) and "arms" in top and "root" not in top:
        raise InputError(Problem("this is a cell file, not a tree. Give it with --cell.", source.place))
    if isinstance(top, dict) and "version" in top and top["version"].value != VERSION:
        raise InputError(Problem(f"this release reads trees of version {VERSION}.", top["version"].place))
    # A key that starts with a dot is passed over: it is a place to define anchors.
    strays = [key for key in top if key not in _KEYS and key[:1] != "."] if isinstance(top, dict) else []
    found = [Problem(unknown("key", key, _KEYS), top[key].start) for key in strays]
    if not isinstance(top, dict) or "root" not in top:
        raise InputError(
            *found or [Problem("a tree file needs 'root:', with its nodes under it.", source.place)]
        )
    problems += found

    def section(key: str, kind: type, words: str) -> Item:
        if key not in top or top[key].value is None:
            return Item(kind(), source.place)
        if not isinstance(top[key].value, kind):
            raise InputError(Problem(f"'{key}' must {words}.", top[key].start))
        return top[key]  # type: ignore[no-any-return]

    declared, results = section("params", dict, "map names to defaults").value, {}
    params: dict[str, Any] = {}
    for key, item in declared.items():
        try:
            params[KEY_MARKER.check(key, None)] = None
            if any(references(default := template(item.plain()))):
                raise ValueError("a default cannot read the blackboard.")
            params[key] = default
        except ValueError as error:
            problems.append(Problem(str(error), item.start))
    for item in section("results", list, "be a list of keys").value:
        try:
            results[KEY_MARKER.check(item.value, None)] = item.place
        except ValueError as error:
            problems.append(Problem(str(error), item.place))
    externals = {
        kind.name: kind for kind in read_externals(section("external", dict, "map nodes to their ports"))
    }
    return Header(
        top["root"], params, {key: item.start for key, item in declared.items()}, results, externals
    )
