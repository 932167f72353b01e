"""Writes data as YAML that our reader takes back unchanged, with short mappings on one line."""

import re
from typing import Any

import yaml

_LONGEST_LINE = 80


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    # PyYAML knows what YAML 1.1 would take for a number or a word, but not all that 1.2 would.
    unsafe = (
        re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?|true|false|null", text.lower()) or not text[:1].isascii()
    )
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"' if unsafe else None)


def _mapping(dumper: _Dumper, mapping: dict[Any, Any]) -> yaml.Node:
    flat = all(not isinstance(value, dict | list) and value is not None for value in mapping.values())
    short = flat and len(mapping) > 1 and len(repr(mapping)) < _LONGEST_LINE
    return dumper.represent_mapping("tag:yaml.org,2002:map", mapping, flow_style=short)


_Dumper.add_representer(str, _text)
_Dumper.add_representer(dict, _mapping)
_Dumper.add_representer(type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", ""))


def as_yaml(data: Any) -> str:
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000, default_flow_style=False
    )
