"""Turns BehaviorTree.CPP's scripts into our expressions. What has no equal raises ValueError."""

import ast
import re
from collections.abc import Callable
from typing import Any

from bt_cell.engine.expression import QUOTED

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')|(?P<number>0[xX][0-9a-fA-F]+|\d+(?:\.(?!\.)\d*)?(?:[eE][-+]?\d+)?)"""
    r"|(?P<name>@?[^\W\d]\w*)|(?P<sign>\.\.|&&|\|\||[=!<>]=|[-+*/()<>!?:])|(?P<other>\S)"
)
_STATEMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_ASSIGNMENT = re.compile(r"\s*(@?[^\W\d]\w*)\s*([-+*/:]?)=(?!=)(.*)", re.DOTALL)
# Python's ~ binds as tightly as their !, and its | a little more loosely than +, as their .. does.
_SIGNS = {"&&": " and ", "||": " or ", "!": "~", "..": "|"}

Rename = Callable[[str], str]


def assignments(code: str, key_of: Rename) -> list[dict[str, Any]]:
    """Return the ports of a `set` for each statement."""
    found = []
    for statement in filter(str.strip, _STATEMENT.findall(code)):
        if (match := _ASSIGNMENT.fullmatch(statement)) is None:
            raise ValueError(f"'{statement.strip()}' is not an assignment")
        name, sign, value = match.groups()
        found.append(
            {
                key_of(name): expression(
                    f"{name} {sign} ({value})" if sign in "+-*/" and sign else value, key_of
                )
            }
        )
    return found


def expression(code: str, key_of: Rename, as_test: bool = False) -> Any:
    atoms: list[str] = []
    words = []
    for token in _TOKEN.finditer(code):
        if token["other"]:
            raise ValueError(f"'{token[0]}' has no equal in an expression")
        if token["sign"]:
            words.append(_SIGNS.get(token[0], token[0]))
            continue
        is_key = token["name"] and token[0] not in ("true", "false")
        atoms.append(
            f"${key_of(token[0])}"
            if is_key
            else str(int(token[0], 16))
            if token[0][:2] in ("0x", "0X")
            else token[0]
        )
        words.append(f" _{len(atoms) - 1} ")
    try:
        translation = _Translation(atoms)
        tree = translation.visit(ast.parse(_without_ternaries(words).strip(), mode="eval").body)
        tree = translation.as_truth(tree) if as_test else tree
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"'{code.strip()}' could not be read") from None
    text = re.sub(r"\b_(\d+)\b", lambda match: atoms[int(match[1])], ast.unparse(tree))
    if text in ("true", "false"):
        return text == "true"
    if re.fullmatch(r"-?\d+(\.\d+)?", text):
        return float(text) if "." in text else int(text)
    return text if "$" in QUOTED.sub("", text) else f"= {text}"


def _without_ternaries(words: list[str]) -> str:
    """`a ? b : c` becomes `b if a else c`, from the innermost brackets out."""
    stack: list[list[str]] = [[]]
    for word in words:
        if word == "(":
            stack.append([])
        elif word == ")" and len(stack) > 1:
            inner = _ternary(stack.pop())
            stack[-1].append(f"({inner})")
        else:
            stack[-1].append(word)
    if len(stack) > 1:
        raise SyntaxError
    return _ternary(stack[0])


def _ternary(words: list[str]) -> str:
    if " and " in words and " or " in words:
        raise ValueError("&& and || without brackets may be grouped from left to right there")
    if "?" not in words or ":" not in words:
        return "".join(words)
    question, colon = words.index("?"), words.index(":")
    test, then = "".join(words[:question]), "".join(words[question + 1 : colon])
    return f"({then}) if ({test}) else ({_ternary(words[colon + 1 :])})"


class _Translation(ast.NodeTransformer):
    def __init__(self, atoms: list[str]) -> None:
        self._atoms = atoms

    def _atom(self, node: ast.expr) -> str:
        return self._atoms[int(node.id[1:])] if isinstance(node, ast.Name) else ""

    def as_truth(self, node: ast.expr) -> ast.expr:
        """There, any number but 0 is true. Here, false equals 0."""
        negates = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
        if negates or isinstance(node, ast.Compare | ast.BoolOp) or self._atom(node) in ("true", "false"):
            return node
        return ast.Compare(node, [ast.NotEq()], [ast.Constant(0)])

    def _refuse_text(self, *operands: ast.expr) -> None:
        if any(self._atom(operand).startswith(("'", '"')) for operand in operands):
            raise ValueError("text cannot be added or ordered here")

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        return ast.BoolOp(node.op, [self.as_truth(self.visit(value)) for value in node.values])

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        self.generic_visit(node)
        return ast.IfExp(self.as_truth(node.test), node.body, node.orelse)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        if not all(isinstance(sign, ast.Eq | ast.NotEq) for sign in node.ops):
            self._refuse_text(node.left, *node.comparators)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return (
            ast.UnaryOp(ast.Not(), self.as_truth(node.operand)) if isinstance(node.op, ast.Invert) else node
        )

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.BitOr):
            return ast.Call(ast.Name("text"), [node.left, node.right], [])
        self._refuse_text(node.left, node.right)
        return node
