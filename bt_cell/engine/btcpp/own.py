"""Our own nodes in XML, as `export` writes them, so that a tree can come back from Groot2."""

import json
import re
from contextlib import suppress
from typing import Any

from bt_cell.core.yaml_file import parse_value
from bt_cell.engine.btcpp.keys import Keys
from bt_cell.engine.btcpp.standard import SUCCEED, Source
from bt_cell.engine.controls import TEST
from bt_cell.engine.expression import KEY
from bt_cell.engine.node_type import NodeType
from bt_cell.engine.port_types import KEY_MARKER

_NUMBER = r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?"
_KEY_IN_TEXT = re.compile(rf"\$\$|\$(?!failure\b)({KEY.pattern})")


def own_node(kind: NodeType, source: Source) -> Any:
    """Raise ValueError if its children do not match its `roles`."""
    keys, ports = source.keys, dict[str, Any]()
    roles = source.text("roles", default="")
    for name, text in source.unused.items():
        key, port = keys.referred(name, text), kind.ports.get(name)
        if name == "into" or (port is not None and port.marker is KEY_MARKER):
            ports[name] = key or keys.key(text)
        else:
            is_key = port is None and "**" in kind.traits.writes
            ports[keys.key(name) if is_key else name] = f"${key}" if key else own_value(text, keys)
    source.unused = {}
    if kind is TEST:
        return {"if": {"test": ports.get("value"), "then": SUCCEED, "else": "fail"}}
    if roles:
        count = len(roles := roles.split(";"))
        for role, child in zip(roles, source.count(count, count), strict=True):
            cases = (
                ports.setdefault("on" if kind.name == "retry" else "cases", {}) if role[:1] == "=" else ports
            )
            cases[role.removeprefix("=")] = child
    elif source.children:
        ports["do"] = source.children
    return {kind.name: ports} if ports else kind.name


def own_value(text: str, keys: Keys) -> Any:
    text = _KEY_IN_TEXT.sub(lambda found: f"${keys.key(found[1])}" if found[1] else found[0], text)
    if re.fullmatch(rf"{_NUMBER}(;{_NUMBER})+", text):
        return [json.loads(item) for item in text.split(";")]
    if re.fullmatch(rf"{_NUMBER}|true|false|null", text):
        return parse_value(text, "")
    with suppress(ValueError, RecursionError):
        return json.loads(text) if text[:1] in "[{" else text
    return text
