"""A tree file's top level: its version, its parameters and where its root is."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bt_cell.core.errors import InputError, Place, Problem, unknown
from bt_cell.core.yaml_file import Item
from bt_cell.engine.blackboard import references, template
from bt_cell.engine.port_types import KEY_MARKER

VERSION = 1
_KEYS = ("version", "params", "root")


@dataclass(frozen=True)
class Header:
    root: Item
    params: dict[str, Any]  # None where there is no default
    places: Mapping[str, Place]
    written: frozenset[str]  # the keys that some node of this file may write

    def missing(self, given: Collection[str]) -> list[str]:
        return [key for key, default in self.params.items() if default is None and key not in given]


def read_header(source: Item) -> Header:
    top = source.value
    if not isinstance(top, dict) or not top:
        raise InputError(Problem("a tree file needs 'root:', with its nodes under it.", source.place))
    if "arms" in top and "root" not in top:
        raise InputError(Problem("this is a cell file, not a tree. Give it with --cell.", source.place))
    if "version" in top and top["version"].value != VERSION:
        raise InputError(Problem(f"this release reads trees of version {VERSION}.", top["version"].place))
    # A key that starts with a dot is passed over: it is a place to define anchors.
    strays = [key for key in top if key not in _KEYS and not key.startswith(".")]
    problems = [Problem(unknown("key", key, _KEYS), top[key].start) for key in strays]
    if "root" not in top and not problems:
        problems.append(Problem("a tree file needs 'root:', with its nodes under it.", source.place))
    declared = top["params"].value or {} if "params" in top else {}
    if not isinstance(declared, dict):
        raise InputError(*problems, Problem("'params' must map names to defaults.", top["params"].start))
    params = {}
    for key, item in declared.items():
        try:
            params[KEY_MARKER.check(key, None)] = default = template(item.plain())
            if any(references(default)):
                raise ValueError("a default cannot read the blackboard.")
        except ValueError as error:
            problems.append(Problem(str(error), item.start))
    if problems:
        raise InputError(*problems)
    places = {key: item.start for key, item in declared.items()}
    return Header(top["root"], params, places, frozenset(_written_keys(top["root"])))


def _written_keys(item: Item) -> Iterator[str]:
    if isinstance(item.value, list):
        for child in item.value:
            yield from _written_keys(child)
    elif isinstance(item.value, dict):
        for key, child in item.value.items():
            if key in ("into", "as") and isinstance(child.value, str):
                yield child.value
            elif key == "set" and isinstance(child.value, dict):
                yield from child.value
            elif key == "for_each":
                yield "item"
            yield from _written_keys(child)
