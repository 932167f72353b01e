"""Subtrees are written out in place, so each one's keys are given names of their own on the one blackboard.

That keeps remapping exact: BehaviorTree.CPP shares a remapped key while the subtree runs, and copies nothing.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from bt_cell.core.yaml_file import parse_value
from bt_cell.engine.expression import looks_like_one

_REFERENCE = re.compile(r"\s*\$?\{\s*([^{}]+?)\s*\}\s*")
_TAKEN = ("failure", "name", "into")


def identifier(text: str) -> str:
    name = re.sub(r"\W+", "_", text).strip("_") or "key"
    return f"key_{name}" if name[0].isdigit() or name in _TAKEN else name


@dataclass
class Keys:
    names: dict[tuple[str, str], str] = field(default_factory=dict)  # of the whole import, by scope and key
    prefix: str = ""
    parent: "Keys | None" = None
    remapped: dict[str, str] = field(default_factory=dict)
    shares_all: bool = False
    own: frozenset[str] = frozenset()

    def key(self, name: str) -> str:
        if name.startswith("@"):
            return Keys(self.names).key(name[1:])
        if name in self.remapped:
            return self.remapped[name]
        if self.shares_all and self.parent is not None and name not in self.own and not name.startswith("_"):
            return self.parent.key(name)
        if (self.prefix, name) not in self.names:
            wanted = identifier(re.sub(r"#\d+", "", self.prefix) + name)
            taken = set(self.names.values())
            self.names[self.prefix, name] = next(
                k for n in range(1, len(taken) + 2) if (k := wanted + f"_{n}" * (n > 1)) not in taken
            )
        return self.names[self.prefix, name]

    def referred(self, port: str, text: str) -> str | None:
        """Return the key that `{key}` names, or None for a literal."""
        match = _REFERENCE.fullmatch(text)
        return None if match is None or ":" in match[1] else self.key(port if match[1] == "=" else match[1])

    def value(self, port: str, text: str) -> Any:
        if (key := self.referred(port, text)) is not None:
            return f"${key}"
        return literal(text)


def literal(text: str) -> Any:
    """A number or a truth value is written as one, if that loses nothing. The rest stays text."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?|true|false", text):
        return parse_value(text, "")
    if looks_like_one(text.replace("$", "")):
        quote = "'" if '"' in text else '"'
        return f"= {quote}{text}{quote}"
    return text.replace("$", "$$")
