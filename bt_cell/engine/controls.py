"""The nodes that are part of the language."""

from typing import Any

from bt_cell.engine import composites, decorators
from bt_cell.engine.node_type import node_type

_CLASSES: dict[str, Any] = {
    "sequence": composites.Sequence,
    "fallback": composites.Fallback,
    "reactive_sequence": composites.ReactiveSequence,
    "reactive_fallback": composites.ReactiveFallback,
    "parallel": composites.Parallel,
    "guard": decorators.Guard,
    "retry": decorators.Retry,
    "repeat": decorators.Repeat,
    "for_each": decorators.ForEach,
    "if": decorators.If,
    "timeout": decorators.Timeout,
    "try": decorators.Try,
    "subtree": decorators.Subtree,
}
CONTROLS = {name: node_type(name, "control", cls, cls.ports, set()) for name, cls in _CLASSES.items()}


def _is_true(cell: object, value: bool) -> bool:
    return value


# What a bare `$key`, true or false becomes where a condition is expected.
IS_TRUE = node_type("test", "condition", _is_true, _is_true, {"cell"})
