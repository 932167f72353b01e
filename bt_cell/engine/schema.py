"""JSON Schemas for tree and cell files, from the same declarations that check them."""

import json
from typing import Any

from pydantic import PydanticUserError

from bt_cell.core.config import CellConfig
from bt_cell.core.pose import Pose
from bt_cell.engine.external import Declaration
from bt_cell.engine.node_type import REQUIRED, NodeType, Port
from bt_cell.engine.port_types import Slot
from bt_cell.engine.registry import Registry
from bt_cell.engine.values import as_json

Schema = dict[str, Any]
_DRAFT = "http://json-schema.org/draft-07/schema#"
_NODE = {"$ref": "#/$defs/node"}
_EXPRESSION = {"type": "string", "pattern": r"\$|^= |^\w+\(", "description": "a $key or an expression"}
_TEST = {"anyOf": [_NODE, {"type": "boolean"}]}
_OF_FAMILY: dict[str | None, Schema] = {
    None: {},
    "text": {"type": ["string", "integer"]},
    "joints": {"type": ["array", "string"], "items": {"type": ["number", "string"]}},
    "place": {"type": ["array", "string"], "items": {"type": ["number", "string"]}},
    "points": {"type": ["array", "string"], "items": {"type": ["array", "string"]}},
    "number": {"anyOf": [{"type": "integer", "minimum": 0}, {"const": "forever"}]},
}


def schema_files(registry: Registry) -> dict[str, str]:
    schemas = {
        "tree.json": tree_schema(registry),
        "cell.json": {"$schema": _DRAFT} | CellConfig.model_json_schema(),
    }
    return {name: json.dumps(schema, indent=1, ensure_ascii=False) + "\n" for name, schema in schemas.items()}


def tree_schema(registry: Registry) -> Schema:
    external = Declaration.model_json_schema()
    definitions = external.pop("$defs")
    types = registry.types.values()
    bare = [{"const": kind.name, "description": kind.help} for kind in types if not _required(kind)]
    with_ports = {"type": "object", "minProperties": 1, "maxProperties": 1, "additionalProperties": False}
    with_ports["properties"] = {kind.name: _of_node(kind) for kind in types}
    # A schema cannot read a file's `external:` section. Names with a capital, as imported ones have, pass.
    with_ports["patternProperties"] = {"^[A-Z]": {}}
    forms = [
        {"type": "array", "items": _TEST},
        with_ports,
        *bare,
        _EXPRESSION,
        {"type": "string", "pattern": "^[A-Z]"},
    ]
    return {
        "$schema": _DRAFT,
        "title": "A bt_cell tree",
        "type": "object",
        "required": ["root"],
        "additionalProperties": False,
        "patternProperties": {r"^\.": {}},
        "properties": {
            "version": {"const": 1},
            "params": {"type": ["object", "null"], "description": "Keys that the blackboard starts with."},
            "results": {
                "type": "array",
                "items": {"type": "string"},
                "description": "Keys that a caller gets.",
            },
            "external": {"type": "object", "additionalProperties": external},
            "root": _NODE,
        },
        "$defs": definitions | {"node": {"anyOf": forms}},
    }


def _required(kind: NodeType) -> list[str]:
    return [name for name, port in kind.ports.items() if port.default is REQUIRED]


def _of_node(kind: NodeType) -> Schema:
    ports = {name: _of_port(port) for name, port in kind.ports.items()}
    own = {"name": {"type": ["string", "number"]}} | ({"into": {"type": "string"}} if kind.result else {})
    mapping = {
        "type": "object",
        "properties": ports | own,
        "additionalProperties": kind.other_ports is not None,
    }
    forms: list[Schema] = [mapping | {"required": _required(kind)}]
    first = next(iter(ports), None)
    if first is not None and set(_required(kind)) <= {first}:
        forms.append(
            ports[first] if first == "do" else {"allOf": [ports[first], {"not": {"type": "object"}}]}
        )
    return {"description": kind.help, "anyOf": forms + ([] if _required(kind) else [{"type": "null"}])}


def _of_port(port: Port) -> Schema:
    marker = port.marker
    if isinstance(marker, Slot):
        return (
            {"type": "object", "additionalProperties": _NODE}
            if marker.cases
            else _TEST
            if marker.test
            else _NODE
        )
    forms = [_OF_FAMILY[marker.family] if marker is not None else _of_type(port), _EXPRESSION]
    if port.annotation in (Pose, Pose | None):
        forms.append({"type": "string", "description": "a point or a station"})
    if port.label == "true or false":
        forms.append({"enum": ["on", "off", "yes", "no", 0, 1]})
    default = {} if port.default in (REQUIRED, None) else {"default": as_json(port.default)}
    return {"description": port.label, "anyOf": forms} | default


def _of_type(port: Port) -> Schema:
    try:
        schema = port.adapter.json_schema()
    except PydanticUserError:  # a class that only a $key can give
        return {}
    return {} if "$defs" in schema else _with_computed_items(schema["items"])


def _with_computed_items(schema: Schema) -> Schema:
    """An item of a list or a mapping may be an expression too, and a number serves as text."""
    opened = dict(schema) | ({"type": ["string", "number"]} if schema == {"type": "string"} else {})
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            opened[key] = {"anyOf": [_with_computed_items(schema[key]), _EXPRESSION]}
    return opened | ({"anyOf": [*map(_with_computed_items, schema["anyOf"])]} if "anyOf" in schema else {})
