"""The node types of one run: the control nodes, then leaves from entry points and from plugin folders."""

import importlib
import secrets
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from bt_cell.core.errors import InputError, unknown
from bt_cell.engine.controls import CONTROLS
from bt_cell.engine.node_type import NodeType
from bt_cell.engine.plugins import is_leaf, leaf_type


class Registry:
    def __init__(self, plugins: Iterable[Any] = ()) -> None:
        """A plugin is a folder, a file, a module, or a leaf itself."""
        self.types: dict[str, NodeType] = dict(CONTROLS)
        self.origins = dict.fromkeys(CONTROLS, "bt_cell")
        self.broken: list[str] = []  # a sentence for each plugin that could not be loaded
        self._clashes: dict[str, str] = {}
        for entry in entry_points(group="bt_cell.nodes"):
            self._load(entry.value, entry.load)
        for plugin in dict.fromkeys(plugins):
            if isinstance(plugin, str | Path):
                self._load_folder(Path(plugin))
            else:
                self._load(getattr(plugin, "__name__", repr(plugin)), partial(lambda given: given, plugin))

    def find(self, name: str, also: Iterable[str] = ()) -> NodeType:
        """Return a node type, or raise ValueError with the reason that there is none."""
        if name in self._clashes:
            raise ValueError(self._clashes[name])
        if name not in self.types:
            raise ValueError(" ".join([unknown("node", name, [*self.types, *also]), *self.broken]))
        return self.types[name]

    def _load_folder(self, folder: Path) -> None:
        if folder.is_dir():
            files = sorted(file for file in folder.glob("*.py") if not file.name.startswith(("_", ".")))
        elif folder.suffix == ".py" and folder.is_file():
            files, folder = [folder], folder.parent
        else:
            raise InputError(f"--plugins {folder}: no such folder.")
        with _own_imports(folder) as package:
            for file in files:
                self._load(str(file), partial(_import_file, package, file))

    def _load(self, origin: str, load: Callable[[], Any]) -> None:
        try:
            loaded = load()
            candidates = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
            module = loaded.__name__ if isinstance(loaded, ModuleType) else loaded.__module__
            leaves = [leaf for leaf in candidates if is_leaf(leaf, module)]
        except (Exception, SystemExit) as error:
            self.broken.append(
                f"The plugin {origin} failed to load{_line_of(error, origin)}: {_words(error)}."
            )
            return
        for leaf in leaves:
            try:
                self._add(leaf_type(leaf), origin)
            except Exception as error:
                self.broken.append(f"A leaf of the plugin {origin} cannot be used: {_words(error)}.")

    def _add(self, found: NodeType, origin: str) -> None:
        earlier = self.types.setdefault(found.name, found)
        self.origins.setdefault(found.name, origin)
        if _source(earlier.target) != _source(found.target):
            both = f"{self.origins[found.name]} and {origin}"
            self._clashes[found.name] = f"the node '{found.name}' is defined by both {both}. Rename one."
            self.broken.append(f"The node '{found.name}' is defined by both {both}.")


def _source(target: Any) -> tuple[str, str]:
    """Tell a leaf by where it is written, since one plugin may import another's."""
    module = sys.modules.get(target.__module__)
    return str(Path(getattr(module, "__file__", None) or target.__module__).resolve()), target.__qualname__


@contextmanager
def _own_imports(folder: Path) -> Iterator[str]:
    """Let plugins import their neighbours, and forget them all afterwards so that two runs share nothing."""
    package = ModuleType(f"bt_cell_plugins_{secrets.token_hex(4)}")
    package.__path__ = [location := str(folder.resolve())]
    before = set(sys.modules)
    sys.modules[package.__name__] = package
    sys.path.append(location)  # last, so that a plugin named json.py hides nothing
    importlib.invalidate_caches()
    try:
        yield package.__name__
    finally:
        sys.path.remove(location)
        neighbours = {package.__name__, *(path.stem for path in folder.iterdir())}
        for name in set(sys.modules) - before:
            source = getattr(sys.modules[name], "__file__", None) or location
            if name.split(".")[0] in neighbours and source.startswith(location):
                del sys.modules[name]


def _import_file(package: str, file: Path) -> ModuleType:
    return importlib.import_module(f"{package}.{file.stem}")


def _line_of(error: BaseException, origin: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(origin).name]
    return f" at line {lines[-1]}" if lines else ""


def _words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".rstrip(".")
