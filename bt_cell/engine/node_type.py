"""A kind of node: its name, help and ports, all read from a function's signature."""

import inspect
import keyword
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BeforeValidator, ConfigDict, TypeAdapter

from bt_cell.core.config import CellConfig
from bt_cell.core.pose import Pose
from bt_cell.engine.port_types import Marker
from bt_cell.engine.traits import Traits

Kind = Literal["control", "action", "condition"]
RESERVED_PORTS = ("name", "into")
REQUIRED = inspect.Parameter.empty
_CONFIG = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False, coerce_numbers_to_str=True)
_LABELS = {Any: "any", bool: "true or false", float: "number", int: "whole number", str: "text", Pose: "pose"}
_ANYTHING = TypeAdapter(list[Any])


@dataclass(frozen=True)
class Port:
    parameter: str
    annotation: Any = Any
    default: Any = REQUIRED

    @cached_property
    def label(self) -> str:
        return type_label(self.annotation)

    @cached_property
    def marker(self) -> Marker | None:
        choices = [self.annotation, *(get_args(self.annotation) if is_union(self.annotation) else ())]
        found = (item for choice in choices for item in getattr(choice, "__metadata__", ()))
        return next((item for item in found if isinstance(item, Marker)), None)

    @cached_property
    def adapter(self) -> TypeAdapter[list[Any]]:
        if self.annotation is Any:  # every `set` and parameter has such a port of its own
            return _ANYTHING
        # Inside a list, the configuration applies to a dataclass too.
        checked = Annotated[self.annotation, BeforeValidator(self._refuse_truth_as_number)]  # type: ignore[name-defined]
        return TypeAdapter(list[checked], config=_CONFIG)

    def check(self, value: Any, cell: CellConfig, file: str = "") -> Any:
        """Return the value as the port's type, or raise pydantic's ValidationError."""
        checked = self.adapter.validate_python([value], context=cell)[0]
        return checked if self.marker is None else self.marker.in_file(checked, file)

    def _refuse_truth_as_number(self, value: Any) -> Any:
        if isinstance(value, bool) and self.label in (_LABELS[int], _LABELS[float]):
            raise ValueError(f"expected a {self.label}, not {str(value).lower()}.")
        return value


@dataclass(frozen=True)
class NodeType:
    name: str
    kind: Kind
    help: str
    target: Any  # the function or class that runs it; None while it is only declared
    ports: Mapping[str, Port] = field(default_factory=dict)
    other_ports: Port | None = None  # from **keywords: ports of any name
    result: str | None = None
    waits: bool = False  # it may take several ticks
    returns: Any = Any  # the annotation behind `result`
    traits: Traits = field(default_factory=Traits)


def node_type(
    name: str, kind: Kind, target: Any, declaration: Callable[..., Any], given: set[str]
) -> NodeType:
    """Read ports from the parameters of `declaration`, apart from those `given` by the engine."""
    hints = get_type_hints(declaration, include_extras=True)
    ports: dict[str, Port] = {}
    other = None
    for parameter in inspect.signature(declaration).parameters.values():
        if parameter.name in given:
            continue
        port = Port(parameter.name, hints.get(parameter.name, _type_of(parameter.default)), parameter.default)
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.POSITIONAL_ONLY):
            raise TypeError(f"'{name}': ports are passed by name, so '{parameter}' cannot be one")
        if parameter.name in RESERVED_PORTS:
            raise TypeError(f"'{name}': every node has '{parameter.name}', so a port needs another name")
        if parameter.kind is parameter.VAR_KEYWORD:
            other = port
        else:
            bare = parameter.name.removesuffix("_")  # `from_` is the port `from`
            ports[bare if keyword.iskeyword(bare) else parameter.name] = port
    returned = hints.get("return", Any) if kind == "action" else NoneType
    result = None if returned is NoneType else type_label(returned)
    waits = inspect.iscoroutinefunction(target)
    return NodeType(
        name, kind, inspect.cleandoc(target.__doc__ or ""), target, ports, other, result, waits, returned
    )


def _type_of(default: Any) -> Any:
    """A parameter without a type takes that of its default."""
    return {bool: bool, int: int | float, float: float, str: str}.get(type(default), Any)


def is_union(annotation: Any) -> bool:
    return get_origin(annotation) in (Union, UnionType)


def type_label(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        labels = [item.label for item in arguments[1:] if hasattr(item, "label")]
        return str(labels[0]) if labels else type_label(arguments[0])
    if is_union(annotation):
        choices = [item for item in arguments if item is not NoneType]
        return _LABELS[float] if choices == [int, float] else " or ".join(map(type_label, choices))
    if origin is Literal:
        return " or ".join(map(str, arguments))
    if origin is list and arguments and arguments[0] is not Any:
        return f"list of {type_label(arguments[0])}"
    name = getattr(origin or annotation, "__name__", str(annotation)).lower()
    return _LABELS.get(annotation) or {"dict": "mapping"}.get(name, name)
