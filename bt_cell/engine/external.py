"""A tree's `external:` section: nodes declared by their ports alone, before their plugin exists."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import ValidationError, field_validator, model_validator

from bt_cell.core.errors import InputError, unknown
from bt_cell.core.pose import Pose
from bt_cell.core.units import Angle, Duration, Length, Speed
from bt_cell.core.validation import Model, Named, problems_in
from bt_cell.core.yaml_file import Item
from bt_cell.engine.node_type import REQUIRED, RESERVED_PORTS, NodeType, Port, type_label
from bt_cell.engine.port_types import Children, Joints, KeyName
from bt_cell.engine.traits import Traits

TYPES: dict[str, Any] = {
    "any": Any,
    "text": str,
    "number": float,
    "integer": int,
    "bool": bool,
    "list": list[Any],
    "mapping": dict[str, Any],
    "pose": Pose,
    "joints": Joints,
    "length": Length,
    "angle": Angle,
    "time": Duration,
    "speed": Speed,
    "key": KeyName,
}


def _known_type(name: str | None) -> str | None:
    if name is not None and name not in TYPES:
        raise ValueError(unknown("type", name, TYPES))
    return name


class _Port(Model):
    SHORT_FORMS = ("string",)
    type: str = "any"
    optional: bool = False
    _type = field_validator("type")(_known_type)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return (
            {"type": data.removesuffix("?"), "optional": data.endswith("?")}
            if isinstance(data, str)
            else data
        )


class Declaration(Model):
    kind: Literal["action", "condition", "leaf", "control"] = "action"  # a leaf may be either
    ports: Named[_Port] = {}  # noqa: RUF012
    result: str | None = None
    tool: Literal["torch", "gripper"] | None = None
    uses: tuple[str, ...] = ()
    help: str = ""
    _result = field_validator("result")(_known_type)

    @field_validator("ports")
    @classmethod
    def _free_names(cls, ports: dict[str, _Port]) -> dict[str, _Port]:
        for name in ports.keys() & {*RESERVED_PORTS, "do"}:
            raise ValueError(f"'{name}' has a meaning of its own, so a port needs another name.")
        return ports


def read_externals(section: Item) -> Iterator[NodeType]:
    for name, item in section.value.items():
        try:
            declared = Declaration.model_validate(item.plain())
        except ValidationError as error:
            raise InputError(*problems_in(error, item)) from None
        ports = {"do": Port("do", Children)} if declared.kind == "control" else {}
        ports |= {
            key: Port(key, TYPES[p.type], None if p.optional else REQUIRED)
            for key, p in declared.ports.items()
        }
        returns = TYPES.get(declared.result or "", Any)
        yield NodeType(
            name,
            "action" if declared.kind == "leaf" else declared.kind,
            declared.help,
            target=None,
            ports=ports,
            result=declared.result and type_label(returns),
            waits=declared.kind == "action",
            returns=returns,
            traits=Traits(tool=declared.tool, uses=declared.uses),
        )
