"""BehaviorTree.CPP's XML files, read with each element's place, together with those that they include."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from bt_cell.core.errors import InputError, Place, Problem
from bt_cell.core.yaml_file import read_bytes

_DEEPEST = 60
_GENERIC = ("Action", "Condition", "Control", "Decorator")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Place
    version: int = 3
    children: list["Element"] = field(default_factory=list)

    @property
    def type(self) -> str:
        """`<Action ID="Wait"/>` and `<Wait/>` are the same node."""
        return self.attributes.get("ID", self.tag) if self.tag in _GENERIC else self.tag


def read_xml(path: Path) -> Element:
    data, parser = read_bytes(path), expat.ParserCreate()
    lines = data.decode("utf-8-sig", errors="replace").splitlines() if b"\0" not in data[:4] else []
    top = Element("", {}, Place(str(path), 1, 1))
    open_elements = [top]

    def place(line: int, offset: int) -> Place:
        return Place(str(path), line, offset + 1, lines[line - 1] if line <= len(lines) else "")

    def refuse(message: str) -> None:
        raise InputError(Problem(message, place(parser.CurrentLineNumber, parser.CurrentColumnNumber)))

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > _DEEPEST:
            refuse(f"nested deeper than the limit of {_DEEPEST} levels.")
        version = 4 if attributes.get("BTCPP_format") == "4" else open_elements[-1].version
        element = Element(
            tag, attributes, place(parser.CurrentLineNumber, parser.CurrentColumnNumber), version
        )
        open_elements[-1].children.append(element)
        open_elements.append(element)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.EntityDeclHandler = lambda *declaration: refuse("XML entities cannot be declared in a tree.")
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(
            Problem(f"not valid XML: {expat.ErrorString(error.code)}.", place(error.lineno, error.offset))
        ) from None
    except (ValueError, LookupError) as error:
        raise InputError(f"{path}: {error}. Save the file as UTF-8.") from None
    if (root := top.children[0]).tag != "root":
        raise InputError(
            Problem(f"a BehaviorTree.CPP file starts with <root>, not <{root.tag}>.", root.place)
        )
    return root


class Library:
    """The trees and node models that one file can use."""

    def __init__(self, path: Path, problems: list[Problem]) -> None:
        self.trees: dict[str, Element] = {}
        self.models: dict[str, Element] = {}
        self._problems = problems
        self._read: set[Path] = set()
        self._neighbours = sorted(path.parent.glob("*.xml"))
        self.root = self._add(path)

    def find(self, name: str) -> Element | None:
        """Programs often register a whole folder, so the files beside this one are searched too."""
        while name not in self.trees and self._neighbours:
            with suppress(InputError):
                if (path := self._neighbours.pop(0)).resolve() not in self._read:
                    self._add(path, quietly=True)
        return self.trees.get(name)

    def _add(self, path: Path, quietly: bool = False) -> Element:
        self._read.add(path.resolve())
        root = read_xml(path)
        for element in root.children:
            if element.tag == "BehaviorTree":
                self.trees.setdefault(element.attributes.get("ID", ""), element)
            elif element.tag == "TreeNodesModel":
                self.models = {
                    model.attributes.get("ID", ""): model for model in element.children
                } | self.models
            elif element.tag == "include" and not quietly:
                self._include(element, path.parent / element.attributes.get("path", ""))
        return root

    def _include(self, element: Element, path: Path) -> None:
        if "ros_pkg" in element.attributes or not path.is_file():
            self._problems.append(
                Problem("this file is not found, so its trees are missing.", element.place, True)
            )
        elif path.resolve() not in self._read:
            self._add(path)
