"""What is known of a value before the run: its type, and perhaps the very values that it can have."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from bt_cell.core.errors import Failure, unknown
from bt_cell.core.pose import AXIS_KINDS, Pose
from bt_cell.core.units import Measured, Quantity, with_article
from bt_cell.engine.expression import ARITHMETIC, COMPARISONS, Operation, Reference
from bt_cell.engine.node_type import Port, is_union
from bt_cell.engine.operators import FUNCTIONS, kind_after
from bt_cell.engine.values import field_of

_FAMILIES: dict[Any, str] = {bool: "truth value", int: "number", float: "number", str: "text", Pose: "pose"}
_FAMILIES |= {list: "list", tuple: "list", dict: "mapping"}
# What a port of each family takes besides its own. Text may be a name, or a number with a unit.
_ALSO_TAKES = {
    "number": {"text"},
    "truth value": {"text"},
    "text": {"number"},
    "pose": {"text", "list"},
    "list": {"pose"},
    "joints": {"text", "list"},
    "place": {"text", "list", "pose"},
    "points": {"text", "list"},
}


@dataclass(frozen=True, eq=False)
class Shape:
    family: Any = None  # one of the words above, or a class; None where nothing is known
    kind: str | None = None  # of a number's unit
    item: "Shape | None" = None  # of a list
    fields: Mapping[str, "Shape"] | None = None  # of a mapping
    values: tuple[Any, ...] | None = None

    def __str__(self) -> str:
        words = self.kind or (self.family if isinstance(self.family, str) else self.family.__name__.lower())
        return words if words == "text" else with_article(words)

    def joined(self, other: "Shape") -> "Shape":
        """Return what holds for both."""
        if self.family != other.family:
            return ANYTHING
        item = self.item.joined(other.item) if self.item and other.item else None
        return Shape(self.family, self.kind if self.kind == other.kind else None, item)

    def field(self, name: str, path: str) -> "Shape":
        """Raise Failure if no such value has this field."""
        if self.values is not None:
            return of_values([field_of(value, name, path) for value in self.values])
        if name.lstrip("-").isdecimal() and self.family in ("list", "pose"):
            return self.item or ANYTHING
        fields = self.fields or _fields_of(Pose if self.family == "pose" else self.family)
        if fields is not None and name not in fields:
            raise Failure("no_field", f"{path} is {self}: {unknown('field', name, fields)}")
        if fields is None and isinstance(self.family, str) and self.family != "mapping":
            advice = f" Take one item first, as in {path}.0.{name}" if self.family == "list" else ""
            raise Failure("no_field", f"{path} is {self}, which has no field '{name}'.{advice}")
        return ANYTHING if fields is None else fields[name]

    def items(self) -> "Shape":
        if self.values is not None and all(isinstance(value, list | tuple) for value in self.values):
            return of_values([item for value in self.values for item in value])
        return self.item or ANYTHING


ANYTHING = Shape()


def of_values(values: list[Any]) -> Shape:
    families = {
        next((family for cls, family in _FAMILIES.items() if isinstance(v, cls)), None) for v in values
    }
    kinds = {value.kind if isinstance(value, Measured) else None for value in values}
    if not values:
        return ANYTHING
    family, kind = (found.pop() if len(found) == 1 else None for found in (families, kinds))
    return Shape(family, kind, values=tuple(values))


def of_type(annotation: Any) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        kind = next((item.kind for item in arguments[1:] if isinstance(item, Quantity)), None)
        return Shape("number", kind) if kind else of_type(arguments[0])
    if is_union(annotation):
        first, *others = (of_type(item) for item in arguments if item is not NoneType)
        return first if all(other.family == first.family for other in others) else ANYTHING
    cls = origin or annotation
    if cls is Any or not isinstance(cls, type):
        return ANYTHING
    if cls in _FAMILIES:
        return Shape(_FAMILIES[cls], item=of_type(arguments[0]) if cls is list and arguments else None)
    is_record = dataclasses.is_dataclass(cls) or issubclass(cls, BaseModel)
    return Shape(cls) if is_record else ANYTHING


def empty_value(annotation: Any) -> Any:
    """What a mocked leaf returns."""
    return {"number": 0, "truth value": False, "text": "", "list": [], "mapping": {}}.get(
        of_type(annotation).family
    )


@cache
def _fields_of(cls: Any) -> Mapping[str, Shape] | None:
    if cls is Pose:
        return {name: Shape("number", kind) for name, kind in AXIS_KINDS.items()}
    if not isinstance(cls, type):
        return None
    if issubclass(cls, BaseModel):
        return {name: of_type(field.annotation) for name, field in cls.model_fields.items()}
    try:
        hints = get_type_hints(cls, include_extras=True)
    except (NameError, TypeError):
        hints = {}
    names = [f.name for f in dataclasses.fields(cls) if f.repr] if dataclasses.is_dataclass(cls) else hints
    return {name: of_type(hints.get(name, Any)) for name in names}


def of_template(template: Any, shape_of_key: Callable[[str], Shape]) -> Shape:
    """Raise Failure or ValueError for what could never be worked out."""
    if isinstance(template, Reference):
        shape, path = shape_of_key(template.key), f"${template.key}"
        for name in template.fields:
            shape, path = shape.field(name, path), f"{path}.{name}"
        return shape
    if isinstance(template, dict):
        return Shape(
            "mapping", fields={key: of_template(item, shape_of_key) for key, item in template.items()}
        )
    if isinstance(template, list):
        template = Operation("list", tuple(template))
    if not isinstance(template, Operation):
        return of_values([template])
    operands = [of_template(operand, shape_of_key) for operand in template.operands]
    for _, operand in template.named:
        of_template(operand, shape_of_key)
    return _of_operation(template.name, operands)


def _of_operation(name: str, operands: list[Shape]) -> Shape:
    def require(shapes: list[Shape], *families: str) -> None:
        for shape in shapes:
            if shape.family not in (None, *families):
                raise ValueError(f"'{name}' cannot work on {shape}")

    if name == "+" and any(shape.family == "list" for shape in operands):
        require(operands, "list")
        return Shape("list")
    if name in (*ARITHMETIC, "<", "<=", ">", ">="):
        require(operands, "number", "text")
        kind = kind_after(name, operands[0].kind, operands[1].kind)
        if name in ARITHMETIC:
            # What multiplies a number may bring a unit of its own.
            sure = name in "+-%" or all(shape.family == "number" for shape in operands)
            unsure_of_family = name == "+" and all(shape.family is None for shape in operands)
            return ANYTHING if unsure_of_family else Shape("number", kind if sure else None)
    if name in ("and", "or", "not", "if"):
        require(operands[:1] if name == "if" else operands, "truth value")
    if name in (*COMPARISONS, "and", "or", "not"):
        return Shape("truth value")
    if name == "if":
        return operands[1].joined(operands[2])
    if name == "list":
        return Shape("list")
    if name == "field":
        value, index = operands
        return value.field(str(index.values[0]), "the value") if index.values else value.item or ANYTHING
    if name == "len":
        require(operands, "list", "text", "mapping", "pose")
    return of_type(FUNCTIONS[name][4])


def misfit(shape: Shape, port: Port) -> bool:
    """Tell whether no value of this shape can be given to the port."""
    wanted = Shape(port.marker.family) if port.marker is not None else of_type(port.annotation)
    if shape.family is None or wanted.family is None:
        return False
    if shape.family == wanted.family:
        return bool(shape.kind and wanted.kind and shape.kind != wanted.kind)
    if isinstance(wanted.family, type):
        return shape.family != "mapping" and not (
            isinstance(shape.family, type) and issubclass(shape.family, wanted.family)
        )
    return shape.family not in _ALSO_TAKES.get(wanted.family, ())
