"""A BehaviorTree.CPP tree as our YAML. What cannot keep its meaning is reported with its line."""

import re
import tempfile
from collections import defaultdict
from functools import cache, partial
from pathlib import Path
from typing import Any

from bt_cell.core.bundled import bundled_folder
from bt_cell.core.cell_file import load_cell
from bt_cell.core.config import CellConfig
from bt_cell.core.errors import InputError, Problem, unknown
from bt_cell.engine.btcpp import script
from bt_cell.engine.btcpp.document import Element, Library
from bt_cell.engine.btcpp.keys import Keys, identifier, literal
from bt_cell.engine.btcpp.own import own_node, own_value
from bt_cell.engine.btcpp.standard import SUCCEED, TRANSLATIONS, Source, sets
from bt_cell.engine.btcpp.yaml_text import as_yaml
from bt_cell.engine.checking import Inputs, check_tree
from bt_cell.engine.controls import TEST
from bt_cell.engine.node_type import RESERVED_PORTS
from bt_cell.engine.registry import Registry

_MOST_NODES = 100_000
# From the innermost out. A result that is given outright has its post-conditions, and a skip has none.
_CONDITIONS = (
    "_onHalted",
    "_successIf",
    "_failureIf",
    "_onSuccess",
    "_onFailure",
    "_post",
    "_while",
    "_skipIf",
)
_EDITORS_OWN = ("ID", "name", "_collapsed", "_description", "_uid", "_fullpath", "_fullPath")
_SHARING = ("_autoremap", "__autoremap", "__shared_blackboard")


@cache
def _any_cell() -> CellConfig:
    return load_cell(bundled_folder("cell") / "demo.yaml").config


def import_tree(path: Path, tree: str | None, registry: Registry) -> tuple[str, list[Problem]]:
    importer = _Importer(path, registry)
    document = importer.document(tree)
    # A key that the tree reads without setting it came from the program round it, and so is a parameter.
    with tempfile.TemporaryDirectory() as folder:
        (draft := Path(folder) / "draft.yaml").write_text(as_yaml(document), encoding="utf-8")
        problems = check_tree(draft, registry, _any_cell(), Inputs(is_called=True)).problems
    unset = (re.match(r"\$(\w+) is (never|not) set", problem.message) for problem in problems)
    params = {match[1]: None for match in unset if match} | importer.defaults
    heading = f"# Imported from {path.name!r}.\n"
    return heading + as_yaml(({"params": params} if params else {}) | document), list(
        dict.fromkeys(importer.problems)
    )


class _Importer:
    def __init__(self, path: Path, registry: Registry) -> None:
        self.problems: list[Problem] = []
        self.defaults: dict[str, Any] = {}  # of the main tree's ports
        self._library = Library(path, self.problems)
        self._registry = registry
        self._uses: dict[str, list[tuple[Element, dict[str, Any]]]] = defaultdict(list)
        self._nodes = 0

    def document(self, wanted: str | None) -> dict[str, Any]:
        root, trees = self._library.root, self._library.trees
        own = [element.attributes.get("ID", "") for element in root.children if element.tag == "BehaviorTree"]
        name = wanted or root.attributes.get("main_tree_to_execute") or (own[0] if len(own) == 1 else None)
        if name is None or name not in trees:
            why = "there is no main tree." if name is None else unknown("tree", name, trees)
            raise InputError(
                Problem(f"{why} Name one with --tree: {', '.join(trees) or 'there are none'}.", root.place)
            )
        node = self._body(trees[name], keys := Keys(), None, (name,))
        self.defaults = {keys.key(port): own_value(text, keys) for port, text in self._defaults(name).items()}
        external = {name: self._declaration(name, uses) for name, uses in self._uses.items()}
        return ({"external": external} if external else {}) | {"root": node}

    def _report(self, element: Element, message: str) -> None:
        self.problems.append(Problem(f"{element.type}: {message}.", element.place, warning=True))

    def _body(self, tree: Element, keys: Keys, parent: Element | None, callers: tuple[str, ...]) -> Any:
        if len(tree.children) != 1:
            raise InputError(
                Problem(f"a <BehaviorTree> has one child, not {len(tree.children)}.", tree.place)
            )
        return self._node(tree.children[0], keys, parent, callers)

    def _node(self, element: Element, keys: Keys, parent: Element | None, callers: tuple[str, ...]) -> Any:
        self._nodes += 1
        if self._nodes > _MOST_NODES or len(callers) > 12:
            raise InputError(
                Problem("with its subtrees written out, the tree is too large or too deep.", element.place)
            )
        skipped_keys = (*_EDITORS_OWN, *_CONDITIONS)
        unused = {key: text for key, text in element.attributes.items() if key not in skipped_keys}
        children = [self._node(child, keys, element, callers) for child in element.children]
        source = Source(
            element,
            children,
            keys,
            unused,
            lambda: self._skipped(element, parent),
            lambda text: self._report(element, text),
        )
        if element.tag in ("SubTree", "SubTreePlus") or element.type in self._library.trees:
            node = self._subtree(source, parent, callers)
        else:
            node = _named(self._translated(source), element.attributes.get("name"))
        if all(
            element.attributes.keys() & pair for pair in ({"_skipIf", "_while"}, {"_successIf", "_failureIf"})
        ):
            self._report(element, "_skipIf and _while are now tested before _successIf and _failureIf")
        return self._with_conditions(node, source)

    def _translated(self, source: Source) -> Any:
        element, given = source.element, dict(source.unused)
        own = TEST if element.type == TEST.name else self._registry.types.get(element.type)
        if translate := TRANSLATIONS.get(element.type) or (own and partial(own_node, own)):
            try:
                node = translate(source)
            except ValueError as error:
                self._report(element, f"{error}, so it is declared external")
                source.unused = given
            else:
                for name, text in source.unused.items():
                    self._report(element, f'{name}="{text}" is not one of its ports, and has no effect')
                return node
        elif element.children:
            self._report(element, "this control node is not known, so it is declared external")
        return self._external(source)

    def _external(self, source: Source) -> Any:
        element = source.element
        ports = {_port_name(name): source.keys.value(name, text) for name, text in source.unused.items()}
        if element.type not in self._registry.types:
            self._uses[element.type].append((element, dict(ports)))
        ports |= {"do": source.children} if source.children else {}
        return {element.type: ports} if ports else element.type

    def _declaration(self, name: str, uses: list[tuple[Element, dict[str, Any]]]) -> dict[str, Any]:
        """Without a model, a port that is only ever given keys may be read or written."""
        model = self._library.models.get(name)
        tags = {element.tag for element, _ in uses} | ({model.tag} if model else set())
        has_children = any(element.children for element, _ in uses)
        kind = (
            "control"
            if has_children
            else "condition"
            if "Condition" in tags
            else "action"
            if "Action" in tags
            else "leaf"
        )
        directions = {
            _port_name(port.attributes.get("name", "")): port.tag
            for port in (model.children if model else ())
        }
        ports = {}
        for port in dict.fromkeys(port for _, given in uses for port in given):
            values = [given[port] for _, given in uses if port in given]
            only_keys = all(isinstance(value, str) and re.fullmatch(r"\$\w+", value) for value in values)
            is_key = only_keys and directions.get(port) != "input_port"
            ports[port] = ("key" if is_key else "any") + "?" * (len(values) < len(uses))
        return {"kind": kind} | ({"ports": ports} if ports else {})

    def _subtree(self, source: Source, parent: Element | None, callers: tuple[str, ...]) -> Any:
        element, outer = source.element, source.keys
        name = element.attributes.get("ID", element.tag)
        shares_all = any([source.unused.pop(flag, "").lower() in ("true", "1") for flag in _SHARING])  # noqa: C419
        if name in callers:
            raise InputError(
                Problem(
                    f"subtrees call each other in a circle: {' > '.join([*callers, name])}.", element.place
                )
            )
        if (tree := self._library.find(name)) is None:
            self._report(element, f"the subtree '{name}' is in none of the files beside this one")
            given = {identifier(port): outer.value(port, text) for port, text in source.unused.items()}
            return _named(
                {"subtree": {"file": f"{name}.yaml"} | ({"with": given} if given else {})},
                element.attributes.get("name"),
            )
        ports = ({} if shares_all else self._defaults(name)) | source.unused
        # A plain <SubTree> of version 3 remaps by bare names.
        bare = element.version == 3 and element.tag != "SubTreePlus"
        remapped = {
            port: outer.referred(port, text) or (outer.key(text) if bare else None)
            for port, text in ports.items()
        }
        literals = frozenset(port for port, key in remapped.items() if key is None)
        shared = {port: key for port, key in remapped.items() if key is not None}
        keys = Keys(
            outer.names, f"{identifier(name).lower()}#{self._nodes}_", outer, shared, shares_all, literals
        )
        given = {keys.key(port): literal(text) for port, text in ports.items() if port in literals}
        body = self._body(tree, keys, parent, (*callers, name))
        start = [{"run_once": {"do": {"set": given}}}] if given else []  # as when their tree is created
        return {"sequence": {"name": element.attributes.get("name", name), "do": [*start, body]}}

    def _defaults(self, tree: str) -> dict[str, str]:
        model = self._library.models.get(tree)
        ports = (port.attributes for port in (model.children if model else ()))
        return {port["name"]: port["default"] for port in ports if port.get("default") and "name" in port}

    def _skipped(self, element: Element, parent: Element | None) -> Any:
        """We have no SKIPPED. A sequence steps over a success, and a fallback over a failure."""
        kind = "" if parent is None else parent.type
        siblings = () if parent is None else parent.children
        one_stays = any(
            not {"_skipIf", "_while"} & s.attributes.keys() and s.type != "RunOnce" for s in siblings
        )
        if not (one_stays and re.fullmatch(r"\w*Fallback|(Reactive|Async)?Sequence\w*", kind)):
            self._report(
                element, f"where it was SKIPPED, it now {'fails' if 'Fallback' in kind else 'succeeds'}"
            )
        return "fail" if "Fallback" in kind else SUCCEED

    def _with_conditions(self, node: Any, source: Source) -> Any:
        element, keys = source.element, source.keys
        for attribute in (name for name in _CONDITIONS if name in element.attributes):
            code = element.attributes[attribute]
            try:
                is_test = attribute.endswith(("If", "while"))
                does = script.expression(code, keys.key, as_test=True) if is_test else sets(code, keys)
            except ValueError as error:
                self._report(element, f"{attribute}: {error}, so it is declared external")
                kind = "ScriptCondition" if is_test else "Script"
                stand_in = Element("Condition" if is_test else "Action", {"ID": kind}, element.place)
                does = self._external(
                    Source(stand_in, [], keys, {"code": code}, source.skipped, source.report)
                )
            node = self._conditioned(attribute, node, does, source)
        return node

    def _conditioned(self, attribute: str, node: Any, does: Any, source: Source) -> Any:
        def then(on_success: list[Any], on_failure: list[Any]) -> Any:
            return {"if": {"test": node, "then": on_success, "else": [*on_failure, "fail"]}}

        match attribute:
            case "_onSuccess":
                return [node, does]
            case "_onFailure":
                return then([], [does])
            case "_post":
                return then([does], [does])
            case "_onHalted":
                key = source.keys.key(f"_running_{len(source.keys.names)}")
                body = then([{"set": {key: False}}], [{"set": {key: False}}])
                return [
                    {"set": {key: True}},
                    {"try": {"do": body, "finally": {"if": {"test": f"${key}", "then": does}}}},
                ]
            case "_while":
                return {"if": {"watch": True, "test": does, "then": node, "else": source.skipped()}}
        instead = (
            source.skipped() if attribute == "_skipIf" else SUCCEED if attribute == "_successIf" else "fail"
        )
        return {"if": {"test": does, "then": instead, "else": node}}


def _port_name(name: str) -> str:
    return f"{name}_" if name in (*RESERVED_PORTS, "do") else name


def _named(node: Any, name: str | None) -> Any:
    if not name:
        return node
    if not isinstance(node, dict):
        return {"sequence": {"name": name, "do": node}} if isinstance(node, list) else {node: {"name": name}}
    ((kind, ports),) = node.items()
    first = "seconds" if kind == "wait" else "do"
    return {kind: {"name": name} | (ports if isinstance(ports, dict) else {first: ports})}
