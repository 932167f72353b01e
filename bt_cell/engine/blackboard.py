"""Values from a tree file that read the blackboard, which is a plain dict for each use of a file."""

import re
from collections.abc import Iterator
from typing import Any

from bt_cell.core.config import CellConfig
from bt_cell.engine.expression import PATH, Lookup, Operation, Reference, looks_like_one, parse_expression

FAILURE_KEY = "failure"  # not stored: it is the failure that the nearest fallback, retry or try is handling
_REFERENCE = re.compile(rf"\$({PATH})")
_IN_TEXT = re.compile(rf"\$\$|\$({PATH})")


def template(value: Any, in_text: bool = False) -> Any:
    """Replace each `$key` and expression in a value from a file. `$$` is a plain dollar sign."""
    if isinstance(value, list):
        return [template(item) for item in value]
    if isinstance(value, dict):
        return {key: template(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    if whole := _REFERENCE.fullmatch(value):
        return Reference.parse(whole[1])
    if in_text and not value.startswith("= "):
        pieces = enumerate(_IN_TEXT.split(value))
        parts = tuple(p if i % 2 == 0 else Reference.parse(p) if p else "$" for i, p in pieces)
        return Operation("text", parts) if len(parts) > 1 else value
    return parse_expression(value) if looks_like_one(value) else value.replace("$$", "$")


def references(value: Any) -> Iterator[Reference]:
    if isinstance(value, Reference):
        yield value
    elif isinstance(value, Operation):
        yield from references([*value.operands, *(operand for _, operand in value.named)])
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from references(item)


def keys_in(value: Any) -> list[str]:
    return list(dict.fromkeys(reference.key for reference in references(value)))


def fill(value: Any, lookup: Lookup, cell: CellConfig) -> Any:
    """Return a fresh copy of a template, with its references read and its expressions worked out."""
    if isinstance(value, Reference):
        return value.read(lookup)
    if isinstance(value, Operation):
        return value.read(lookup, cell)
    if isinstance(value, list):
        return [fill(item, lookup, cell) for item in value]
    if isinstance(value, dict):
        return {key: fill(item, lookup, cell) for key, item in value.items()}
    return value
