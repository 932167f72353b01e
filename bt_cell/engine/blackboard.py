"""`$key` references and their values. A blackboard is a plain dict, one for each use of a tree file."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from bt_cell.core.errors import Failure, unknown
from bt_cell.core.pose import rounded
from bt_cell.core.units import describe

FAILURE_KEY = "failure"  # not stored: it is the failure that the nearest fallback, retry or try is handling
KEY = re.compile(r"[^\W\d]\w*")
_PATH = rf"{KEY.pattern}(?:\.\w+)*"
_REFERENCE = re.compile(rf"\$({_PATH})")
_IN_TEXT = re.compile(rf"\$\$|\$({_PATH})")
_DEEPEST_JSON = 20

Lookup = Callable[[str], Any]


@dataclass(frozen=True)
class Reference:
    key: str
    fields: tuple[str, ...] = ()

    @classmethod
    def parse(cls, path: str) -> "Reference":
        key, *fields = path.split(".")
        return cls(key, tuple(fields))

    def read(self, lookup: Lookup) -> Any:
        value, path = lookup(self.key), f"${self.key}"
        for name in self.fields:
            value, path = _field(value, name, path), f"{path}.{name}"
        return value


@dataclass(frozen=True)
class Sentence:
    """Text with references in it."""

    parts: tuple[str | Reference, ...]

    def read(self, lookup: Lookup) -> str:
        return "".join(part if isinstance(part, str) else as_text(part.read(lookup)) for part in self.parts)


def template(value: Any, in_text: bool = False) -> Any:
    """Replace each `$key` in a value from a file by a reference. `$$` is a plain dollar sign."""
    if isinstance(value, list):
        return [template(item) for item in value]
    if isinstance(value, dict):
        return {key: template(item) for key, item in value.items()}
    if not isinstance(value, str) or "$" not in value:
        return value
    if whole := _REFERENCE.fullmatch(value):
        return Reference.parse(whole[1])
    if in_text:
        pieces = enumerate(_IN_TEXT.split(value))
        return Sentence(tuple(p if i % 2 == 0 else Reference.parse(p) if p else "$" for i, p in pieces))
    if _REFERENCE.search(value.replace("$$", "")) or re.match(r"\$(?!\$)", value):
        raise ValueError(
            f"'{value}' is not a reference such as $key or $key.field. For a dollar sign write $$."
        )
    return value.replace("$$", "$")


def references(value: Any) -> Iterator[Reference]:
    if isinstance(value, Reference):
        yield value
    elif isinstance(value, Sentence):
        yield from references(list(value.parts))
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from references(item)


def fill(value: Any, lookup: Lookup) -> Any:
    """Return a fresh copy of a template, with its references read."""
    if isinstance(value, Reference | Sentence):
        return value.read(lookup)
    if isinstance(value, list):
        return [fill(item, lookup) for item in value]
    if isinstance(value, dict):
        return {key: fill(item, lookup) for key, item in value.items()}
    return value


def _fields(value: Any) -> Mapping[Any, Any] | None:
    """Return what `$key.field` may read: data only, so that a tree file cannot run a property's code."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr}
    if isinstance(value, BaseModel):
        return dict(value)
    if hasattr(value, "__dict__") and not callable(value):
        return {name: item for name, item in vars(value).items() if not name.startswith("_")}
    return None


def _field(value: Any, name: str, path: str) -> Any:
    if name.isdecimal() and isinstance(value, Sequence | np.ndarray) and not isinstance(value, str):
        if int(name) >= len(value):
            raise Failure("no_field", f"{path} has {len(value)} items, counted from 0, and so no item {name}")
        return value[int(name)]
    if (fields := _fields(value)) is None:
        raise Failure("no_field", f"{path} is {describe(value)}, which has no field '{name}'")
    if name not in fields:
        raise Failure("no_field", f"{path}: {unknown('field', name, map(str, fields))}")
    return fields[name]


def as_json(value: Any, within: tuple[int, ...] = ()) -> Any:
    """Return any value as data that JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if id(value) in within or len(within) > _DEEPEST_JSON:
        return "..."
    within = (*within, id(value))
    if isinstance(value, list | tuple | set | frozenset):
        return [as_json(item, within) for item in value]
    if isinstance(value, Mapping | BaseModel) or dataclasses.is_dataclass(value):
        return {str(key): as_json(item, within) for key, item in (_fields(value) or {}).items()}
    return str(value)


def as_text(value: Any) -> str:
    """Write a value for people, much as a YAML file would."""
    value = as_json(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        numbers = all(isinstance(item, float) for item in value)
        return rounded(value, 2) if numbers else f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
