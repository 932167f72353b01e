"""Expressions such as `len($parts) > 0`. Python's parser gives their structure; nothing is ever executed."""

import ast
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, unknown
from bt_cell.core.pose import Pose
from bt_cell.core.units import UNITS, measured
from bt_cell.engine import operators
from bt_cell.engine.operators import FUNCTIONS
from bt_cell.engine.values import as_text, field_of, plain

KEY = re.compile(r"[^\W\d]\w*")
PATH = rf"{KEY.pattern}(?:\.\w+)*"
Lookup = Callable[[str], Any]

_LONGEST = 2000
_DEEPEST = 40
_UNITS = {unit for table in UNITS.values() for unit in table} - {"%"}  # which is the remainder here
_UNIT = "|".join(map(re.escape, sorted(_UNITS, key=len, reverse=True)))
# `in` after a number is inches, unless something follows that it could be looked for in.
_TOKEN = re.compile(
    rf"""(?P<text>"[^"]*"|'[^']*')|\$(?P<path>{PATH})|(?P<word>{KEY.pattern})"""
    rf"""|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?:\s*(?:{_UNIT})(?!\w|\s*[\[$"']))?)"""
)
QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_FRACTION = re.compile(rf"(?<![\w.])\d+\s*/\s*\d+\s*(?!k?Hz)(?:{_UNIT})(?!\w|\s*[\[$])")
_WORDS = {"true": True, "false": False, "null": None}
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%"}
_SIGNS |= {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_SIGNS |= {ast.In: "in", ast.NotIn: "not in", ast.And: "and", ast.Or: "or"}
ARITHMETIC = ("+", "-", "*", "/", "%")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=", "in", "not in")


@dataclass(frozen=True)
class Reference:
    key: str
    fields: tuple[str, ...] = ()

    @classmethod
    def parse(cls, path: str) -> "Reference":
        key, *fields = path.split(".")
        return cls(key, tuple(fields))

    def __str__(self) -> str:
        return "$" + ".".join((self.key, *self.fields))

    def read(self, lookup: Lookup) -> Any:
        value, path = lookup(self.key), f"${self.key}"
        for name in self.fields:
            value, path = field_of(value, name, path), f"{path}.{name}"
        return plain(value)


@dataclass(frozen=True)
class Operation:
    """An operator or a function with its operands, which are operations, references or plain values."""

    name: str  # a sign, a function, or one of: and, or, not, if, list, field
    operands: tuple[Any, ...]
    named: tuple[tuple[str, Any], ...] = ()

    def read(self, lookup: Lookup, cell: CellConfig) -> Any:
        try:
            return _evaluate(self, lookup, cell)
        except (ValueError, OverflowError) as error:
            raise Failure("bad_expression", str(error).rstrip(".")) from None


def looks_like_one(text: str) -> bool:
    call = re.match(r"(\w+)\(", text)
    return text.startswith("= ") or bool(call and call[1] in FUNCTIONS) or "$" in text.replace("$$", "")


def parse_expression(text: str) -> Any:
    """Return an operation, a reference or a plain value. Raise ValueError with the cause."""
    if len(text) > _LONGEST:
        raise ValueError(f"an expression has at most {_LONGEST} characters.")
    if fraction := _FRACTION.search(QUOTED.sub("", text)):
        raise ValueError(f"'{fraction[0]}' would divide by the unit too. Write a decimal, as in 0.5 in.")
    atoms: list[Any] = []

    def set_aside(token: re.Match[str]) -> str:
        if token["word"] is not None and token["word"].lower() not in _WORDS:
            return token[0] if not token[0].startswith("_") else "_"
        if token["word"]:
            atoms.append(_WORDS[token[0].lower()])
        elif token["text"]:
            atoms.append(token[0][1:-1])
        elif (atom := Reference.parse(token["path"]) if token["path"] else measured(token[0])) is None:
            raise ValueError(f"'{token[0]}' is too large.")
        else:
            atoms.append(atom)
        return f" _{len(atoms) - 1} "

    source = _TOKEN.sub(set_aside, text.removeprefix("= ")).strip()
    try:
        if "#" in source or "\n" in source:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        raise ValueError(f"'{text}' is not an expression. {_advice(source)}") from None
    return _convert(tree, atoms, 0)


def _advice(source: str) -> str:
    hints = (
        (r"&&|\|\||!(?!=)", "Write 'and', 'or' and 'not'."),
        (r"(?<![=!<>\w])\s*=(?!=)", "Compare with ==."),
        (r"\$", "A key is written $name, and a dollar sign $$."),
        (r"\w\s+\w", "To build text, write text('part ', $n)."),
    )
    if source.count("(") != source.count(")") or source.count("[") != source.count("]"):
        return "A bracket is not closed. Inside {...} or [...], put an expression that has commas in quotes."
    return next((hint for pattern, hint in hints if re.search(pattern, source)), "Check its operators.")


def _convert(node: ast.AST, atoms: list[Any], depth: int) -> Any:
    if depth > _DEEPEST:
        raise ValueError(f"an expression is nested at most {_DEEPEST} deep.")

    def operation(name: str, *operands: ast.AST) -> Operation:
        return Operation(name, tuple(_convert(operand, atoms, depth + 1) for operand in operands))

    match node:
        case ast.Name(name) if name[1:].isdecimal() and name[0] == "_":
            return atoms[int(name[1:])]
        case ast.Name(name):
            raise ValueError(
                f"'{name}' means nothing here. Write ${name} for a key, or '{name}' in quotes for text."
            )
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in _SIGNS:
            return operation(_SIGNS[type(sign)], left, right)
        case ast.Compare(left, signs, others) if len(signs) > 1:
            links = zip([left, *others], signs, others, strict=False)
            return operation("and", *(ast.Compare(a, [sign], [b]) for a, sign, b in links))
        case ast.BoolOp(sign, values):
            return operation(_SIGNS[type(sign)], *values)
        case ast.UnaryOp(ast.Not(), operand):
            return operation("not", operand)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return Operation(
                "-" if isinstance(sign, ast.USub) else "+", (0, *operation("", operand).operands)
            )
        case ast.IfExp(test, then, otherwise):
            return operation("if", test, then, otherwise)
        case ast.List(items):
            return operation("list", *items)
        case ast.Subscript(value, index):
            return operation("field", value, index)
        case ast.Attribute(value, name):
            return Operation("field", (*operation("", value).operands, name))
        case ast.Call(ast.Name(name), arguments, keywords):
            _check_call(name, len(arguments), [keyword.arg for keyword in keywords])
            named = tuple(
                (str(keyword.arg), _convert(keyword.value, atoms, depth + 1)) for keyword in keywords
            )
            return Operation(name, operation("", *arguments).operands, named)
    raise ValueError(
        "an expression has only + - * / %, comparisons, and, or, not, if, fields, lists and functions."
    )


def _check_call(name: str, count: int, keywords: list[str | None]) -> None:
    if name not in FUNCTIONS:
        raise ValueError(unknown("function", name, FUNCTIONS))
    _, least, most, takes_axes, _ = FUNCTIONS[name]
    if not least <= count <= most:
        wanted = f"{'at least ' * (most > least)}{least} value{'s' * (least > 1)}"
        raise ValueError(f"{name}() takes {wanted}{' besides x= to rz=' * takes_axes}, not {count}.")
    if len(set(keywords)) < len(keywords):
        raise ValueError(f"{name}() is given an argument twice.")
    for keyword in keywords:
        if not takes_axes or keyword not in Pose._fields:
            raise ValueError(f"{name}(): {unknown('argument', keyword, Pose._fields if takes_axes else ())}")


def _evaluate(term: Any, lookup: Lookup, cell: CellConfig) -> Any:
    if not isinstance(term, Operation):
        return term.read(lookup) if isinstance(term, Reference) else term
    values = (_evaluate(operand, lookup, cell) for operand in term.operands)  # lazily, for and, or
    if term.name in ARITHMETIC:
        return operators.calculate(term.name, *values)
    if term.name in COMPARISONS:
        return operators.compare(term.name, *values)
    match term.name:
        case "and" | "or":
            return (all if term.name == "and" else any)(map(operators.truth, values))
        case "not":
            return not operators.truth(next(values))
        case "if":
            return _evaluate(term.operands[1 if operators.truth(next(values)) else 2], lookup, cell)
        case "list":
            return list(values)
        case "field":
            value, index = values
            return plain(field_of(value, as_text(index), "the value"))
    named = {name: _evaluate(operand, lookup, cell) for name, operand in term.named}
    return FUNCTIONS[term.name][0](cell, *values, **named)
