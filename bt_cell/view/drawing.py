"""A tree that is not running, drawn as text, SVG, Mermaid or DOT. Names from a file always stay text."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape

from bt_cell.engine.description import NodeSpec

_LONGEST_DETAIL = 70
_COLOURS = {
    "control": ("#eef1f5", "#64748b"),
    "action": ("#e3f0ff", "#2563eb"),
    "condition": ("#fff4d6", "#b7791f"),
}
_ROW, _BOX, _INDENT, _LETTER, _MARGIN = 34, 26, 28, 7.85, 16  # pixels


@dataclass(frozen=True)
class _Row:
    number: int
    parent: "_Row | None"
    depth: int
    role: str  # the port of its parent that holds it, unless that is `do`
    is_last: bool
    kind: str
    label: str
    detail: str


def _rows(root: NodeSpec) -> Iterator[_Row]:
    waiting: list[tuple[NodeSpec, _Row | None, str, bool]] = [(root, None, "do", True)]
    number = 0
    while waiting:
        spec, parent, slot, is_last = waiting.pop()
        detail = (
            spec.written
            if len(spec.written) <= _LONGEST_DETAIL
            else spec.written[: _LONGEST_DETAIL - 1] + "…"
        )
        texts = (
            "" if slot == "do" else slot.removeprefix("="),
            spec.label,
            detail + (f" → {spec.into}" if spec.into else ""),
        )
        role, label, detail = ("".join(c if c.isprintable() else " " for c in text).strip() for text in texts)
        yield (
            row := _Row(
                number,
                parent,
                parent.depth + 1 if parent else 0,
                role,
                is_last,
                spec.type.kind,
                label,
                detail,
            )
        )
        number += 1
        held = [(child, slot) for slot, children in spec.slots.items() for child in children]
        waiting += [(child, row, slot, index == 0) for index, (child, slot) in enumerate(reversed(held))]


def as_text(root: NodeSpec) -> str:
    lines: list[str] = []
    indents: dict[int, str] = {}
    for row in _rows(root):
        above = indents[row.parent.number] if row.parent else ""
        indents[row.number] = above + ("" if row.parent is None else "  " if row.is_last else "│ ")
        lead = above + ("" if row.parent is None else "└ " if row.is_last else "├ ")
        lines.append(f"{lead}{row.role}{': ' * bool(row.role)}{row.label}  {row.detail}".rstrip())
    return "\n".join(lines)


def as_mermaid(root: NodeSpec) -> str:
    def quoted(text: str) -> str:
        return "".join(c if c.isalnum() or c in " _.,:/()-→" else f"#{ord(c)};" for c in text)

    lines = ["flowchart LR"]
    for row in _rows(root):
        opening, closing = ("([", "])") if row.kind == "condition" else ("[", "]")
        text = "<br>".join(quoted(part) for part in (row.label, row.detail) if part)
        lines.append(f'  n{row.number}{opening}"{text}"{closing}:::{row.kind}')
        if row.parent is not None:
            role = f'|"{quoted(row.role)}"|' if row.role else ""
            lines.append(f"  n{row.parent.number} -->{role} n{row.number}")
    return "\n".join(
        lines + [f"  classDef {kind} fill:{a},stroke:{b},color:#111" for kind, (a, b) in _COLOURS.items()]
    )


def as_dot(root: NodeSpec) -> str:
    def quoted(*parts: str) -> str:
        return (
            '"'
            + "\\n".join(
                p.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for p in parts if p
            )
            + '"'
        )

    lines = ["digraph tree {", "  rankdir=LR; ordering=out;", '  node [shape=box, fontname="sans-serif"];']
    for row in _rows(root):
        style, (fill, line) = "filled,rounded" if row.kind == "condition" else "filled", _COLOURS[row.kind]
        look = f'style="{style}", fillcolor="{fill}", color="{line}"'
        lines.append(f"  n{row.number} [label={quoted(row.label, row.detail)}, {look}];")
        if row.parent is not None:
            lines.append(f"  n{row.parent.number} -> n{row.number} [label={quoted(row.role)}];")
    return "\n".join([*lines, "}"])


def as_svg(root: NodeSpec) -> str:
    """An outline, a row for each node, which stays readable however wide the tree is."""
    lines, boxes, right = [], [], 0.0
    for row in _rows(root):
        x, y, (fill, line) = _MARGIN + row.depth * _INDENT, _MARGIN + row.number * _ROW, _COLOURS[row.kind]
        role, detail = f"{row.role}: " * bool(row.role), f" {row.detail}" * bool(row.detail)
        letters = sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in role + row.label + detail)
        right = max(right, x + (width := letters * _LETTER + 20))
        if row.parent is not None:
            top = _MARGIN + row.parent.number * _ROW + _BOX
            lines.append(f'<path d="M{x - _INDENT / 2:g} {top}V{y + _BOX / 2:g}H{x}"/>')
        radius = _BOX / 2 if row.kind == "condition" else 4
        boxes.append(
            f'<rect x="{x}" y="{y}" width="{width:.0f}" height="{_BOX}" rx="{radius:g}" '
            f'fill="{fill}" stroke="{line}"/>'
            f'<text x="{x + 10}" y="{y + 17.5}"><tspan fill="#0e7490">{escape(role)}</tspan>'
            f'<tspan font-weight="bold">{escape(row.label)}</tspan>'
            f'<tspan fill="#475569">{escape(detail)}</tspan></text>'
        )
    size = f'width="{right + _MARGIN:.0f}" height="{len(boxes) * _ROW + 2 * _MARGIN - (_ROW - _BOX)}"'
    font = 'font-family="monospace" font-size="13" xml:space="preserve"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>'
    paper = '<rect width="100%" height="100%" fill="white"/><g fill="none" stroke="#94a3b8">'
    return "\n".join([head, paper, *lines, "</g>", *boxes, "</svg>"])


DRAWINGS: dict[str, Callable[[NodeSpec], str]] = {
    "text": as_text,
    "svg": as_svg,
    "mermaid": as_mermaid,
    "dot": as_dot,
}
