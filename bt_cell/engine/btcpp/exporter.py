"""A tree as BehaviorTree.CPP's XML, version 4. Nodes with no equal there go into the node model."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bt_cell.engine.controls import TEST
from bt_cell.engine.description import NodeSpec, TreeSpec, Value
from bt_cell.engine.expression import Reference
from bt_cell.engine.node_type import REQUIRED
from bt_cell.engine.port_types import KEY_MARKER, Slot
from bt_cell.engine.values import as_json

_SAME = {
    "sequence": "Sequence",
    "fallback": "Fallback",
    "reactive_sequence": "ReactiveSequence",
    "reactive_fallback": "ReactiveFallback",
    "guard": "ReactiveSequence",
    "invert": "Inverter",
    "force_success": "ForceSuccess",
    "force_failure": "ForceFailure",
}


def export_tree(tree: TreeSpec, name: str) -> str:
    exporter = _Exporter()
    main = exporter.add_tree(name, tree.root, tree.params)
    root = Element("root", BTCPP_format="4", main_tree_to_execute=main)
    root.extend(exporter.trees.values())
    SubElement(root, "TreeNodesModel").extend(exporter.models.values())
    indent(root)
    # XML cannot hold control characters at all.
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + re.sub(
        r"[\0-\x08\x0b\x0c\x0e-\x1f]", " ", tostring(root, "unicode")
    )


class _Exporter:
    def __init__(self) -> None:
        self.trees: dict[str, Element] = {}
        self.models: dict[str, Element] = {}
        self._names: dict[object, str] = {}

    def add_tree(self, name: str, root: NodeSpec, params: Any) -> str:
        while name in self.trees or name in self.models:
            name += "_"
        self.trees[name] = Element("BehaviorTree", ID=name)
        self.models[name] = model = Element("SubTree", ID=name)
        for key, default in params.items():
            SubElement(
                model, "input_port", {"name": key} | ({} if default is None else {"default": _text(default)})
            )
        self.trees[name].append(self._node(root))
        return name

    def _node(self, spec: NodeSpec) -> Element:
        if spec.file is not None:
            return self._subtree(spec, spec.file)
        if (standard := _standard(spec)) is not None:
            element = Element(standard[0], {key: f"{value}" for key, value in standard[1].items()})
            element.extend(
                self._node(child) for slot in spec.type.ports for child in spec.slots.get(slot, ())
            )
            if spec.type.name == "if" and "else" not in spec.slots:
                SubElement(element, "AlwaysSuccess")
        else:
            element = self._declared(spec)
        element.attrib = ({"name": spec.name} if spec.name else {}) | element.attrib
        return element

    def _subtree(self, spec: NodeSpec, file: Path) -> Element:
        """Remapping shares a key, and takes only keys and text. Everything else goes through a `set`."""
        body = spec.children[0]
        if file not in self._names:
            self._names[file] = self.add_tree(f"{file.stem}_tree", body, dict.fromkeys(spec.values))
        name, written = (
            self._names[file],
            {key for node in body.walk() for key in (*node.written_keys, node.into)},
        )
        call, before = Element("SubTree", {"ID": name} | ({"name": spec.name} if spec.name else {})), {}
        for key, value in spec.values.items():
            call.set(key, text := _port(value))
            if key in written or re.search(r"[$;(\[\"]|^= ", text):
                before[f"{name}_{key}"] = text
                call.set(key, f"{{{name}_{key}}}")
        results = {key: f"{name}_{key}" for key in spec.results if spec.into}
        call.attrib |= {key: f"{{{outer}}}" for key, outer in results.items()}
        before |= {outer: _port(spec.values[key]) for key, outer in results.items() if key in spec.values}
        after = {spec.into: _text({key: f"${outer}" for key, outer in results.items()})} if spec.into else {}
        if not before and not after:
            return call
        sequence = Element("Sequence")
        sequence.extend([*self._set(before), call, *self._set(after)])
        return sequence

    def _set(self, values: dict[str, str]) -> list[Element]:
        for key in values:
            model = self.models.setdefault("set", Element("Action", ID="set"))
            if all(known.get("name") != key for known in model):
                SubElement(model, "output_port", name=key)
        return [Element("set", values)] if values else []

    def _declared(self, spec: NodeSpec) -> Element:
        kind = spec.type
        tag = "Control" if kind.kind == "control" else kind.kind.capitalize()
        ports = {
            key: _port(value)
            for key, value in spec.values.items()
            if value.as_written is not None or value.port.marker is KEY_MARKER or key not in kind.ports
        }
        ports |= {"into": f"{{{spec.into}}}"} if spec.into else {}
        if spec.slots.keys() - {"do"}:
            ports["roles"] = ";".join(slot for slot, held in spec.slots.items() for _ in held)
        model = self.models.setdefault(kind.name, Element(tag, ID=kind.name))
        for key in dict.fromkeys(
            [*(key for key, port in kind.ports.items() if not isinstance(port.marker, Slot)), *ports]
        ):
            if all(known.get("name") != key for known in model):
                port = kind.ports.get(key)
                written = (
                    key == "into" or (port is None and key != "roles") or (port and port.marker is KEY_MARKER)
                )
                entry = SubElement(model, "output_port" if written else "input_port", name=key)
                if port is not None:
                    entry.text = port.label
                    entry.attrib |= (
                        {} if port.default in (REQUIRED, None) else {"default": _text(port.default)}
                    )
        element = (
            Element(kind.name, ports)
            if re.fullmatch(r"[A-Za-z_]\w*", kind.name, re.ASCII)
            else Element(tag, {"ID": kind.name} | ports)
        )
        element.extend(map(self._node, spec.children))
        return element


def _standard(spec: NodeSpec) -> tuple[str, dict[str, Any]] | None:
    """Return BehaviorTree.CPP's own node with the same meaning, if it has one."""
    name, value = spec.type.name, spec.constant

    def count(port: str) -> Any:
        return -1 if value(port) == float("inf") else value(port, _port(spec.values[port]))

    def milliseconds(port: str) -> int:
        return int(round(value(port) * 1000))  # noqa: RUF046

    if (
        spec.type is TEST
        and isinstance(reference := spec.values["value"].template, Reference)
        and not reference.fields
    ):
        return "ScriptCondition", {"code": reference.key}
    if name in ("sequence", "fallback") and not spec.children:
        return ("AlwaysSuccess" if name == "sequence" else "AlwaysFailure"), {}
    if name in _SAME:
        return "SequenceWithMemory" if value("remember") else _SAME[name], {}
    computed = any(not port.fixed and not _port(port).startswith("{") for port in spec.values.values())
    if name in ("retry", "repeat") and len(spec.slots) == 1 and not computed:
        return (
            ("Repeat", {"num_cycles": count("times")})
            if name == "repeat"
            else ("RetryUntilSuccessful", {"num_attempts": count("attempts")})
        )
    if not all(port.fixed for port in spec.values.values()):
        return None
    match name:
        case "parallel" if not value("finish_all"):
            failures = value("failures", -1 if value("successes") else 1)
            return "Parallel", {"success_count": value("successes", -1), "failure_count": failures}
        case "if":
            return "WhileDoElse" if value("watch") else "IfThenElse", {}
        case "timeout":
            return "Timeout", {"msec": max(milliseconds("after"), 1)}
        case "delay":
            return "Delay", {"delay_msec": milliseconds("after")}
        case "wait":
            return "Sleep", {"msec": milliseconds("seconds")}
        case "run_once" if value("then") == "same":
            return "RunOnce", {"then_skip": "false"}
    return None


def _port(value: Value) -> str:
    if isinstance(value.template, Reference) and not value.template.fields:
        return f"{{{value.template.key}}}"
    if value.port.marker is KEY_MARKER:
        return f"{{{value.template}}}"
    if isinstance(text := value.as_written, str) and re.fullmatch(
        r"[{\[][^'$]*|true|false|null|[-\d.;e]+", text
    ):
        return f"= '{text}'"  # so that it stays text
    return _text(value.template if value.as_written is None else value.as_written)


def _text(value: Any) -> str:
    value = as_json(value)
    if isinstance(value, list) and len(value) > 1 and all(type(item) in (int, float) for item in value):
        return ";".join(map(_text, value))  # as BehaviorTree.CPP writes a vector
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
