"""The keys of one use of a tree file, and what is known of their values."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce
from itertools import islice, product
from typing import Any

from bt_cell.core.config import CellConfig
from bt_cell.core.errors import Failure, Reason
from bt_cell.engine import shapes
from bt_cell.engine.blackboard import FAILURE_KEY, fill, keys_in, references
from bt_cell.engine.description import NodeSpec, Value
from bt_cell.engine.shapes import ANYTHING, Shape

_MOST_CASES = 64


class Scope:
    """A key with one writer has that writer's values. With several, only the common type is known."""

    def __init__(self, root: NodeSpec, params: Mapping[str, Shape], cell: CellConfig) -> None:
        self._cell = cell
        self._params = params
        self.inner: dict[NodeSpec, Scope] = {}
        self.writers: dict[str, list[NodeSpec]] = defaultdict(list)
        self.is_open = False  # a node with a problem might have set anything
        nodes = list(_own_nodes(root))
        tests = (node for node in nodes if node.type.name in ("test", "switch"))
        self._tested = {
            ref.key for node in tests for value in node.values.values() for ref in references(value.template)
        }
        for node in nodes:
            self.is_open = self.is_open or (node.broken and node.type.name in ("set", "for_each"))
            for key in dict.fromkeys(filter(None, [node.into, *node.written_keys])):
                self.writers[key].append(node)
        self.bits = {key: 1 << index for index, key in enumerate({**params, **self.writers})}
        self._shapes = {key: shape for key, shape in params.items() if key not in self.writers}
        self._settle(nodes)
        if any(len(writers) + (key in params) > 1 for key, writers in self.writers.items()):
            self._settle(nodes)  # now that the keys with several writers have their types

    def mask(self, keys: Any) -> int:
        return sum(self.bits[key] for key in set(keys))

    def shape(self, key: str) -> Shape:
        return Shape(Reason) if key == FAILURE_KEY else self._shapes.get(key, ANYTHING)

    def cases(self, value: Value) -> list[Any] | None:
        """Return every value that a port can be given, if known. Working one out may raise Failure."""
        if value.fixed:
            return [value.template]
        keys = keys_in(value.template)
        choices = [self.shape(key).values for key in keys]
        # Two keys that both vary may vary together, so not every pair of their values need occur.
        if not keys or None in choices or sum(len(values or ()) > 1 for values in choices) > 1:
            return None
        pairs = list(islice(product(*filter(None, choices)), _MOST_CASES + 1))
        if len(pairs) > _MOST_CASES:
            return None
        return [
            fill(value.template, dict(zip(keys, pair, strict=True)).__getitem__, self._cell) for pair in pairs
        ]

    def is_judged(self, value: Value) -> bool:
        """A key that the tree tests may have values that never reach the branch which uses it."""
        return not any(reference.key in self._tested for reference in references(value.template))

    def shape_of(self, value: Value) -> Shape:
        with suppress(Failure, ValueError):  # it is reported where the node is checked
            if (cases := self.cases(value)) is not None:
                return shapes.of_values(cases)
            if value.template is not None:
                return shapes.of_template(value.template, self.shape)
        return ANYTHING

    def _settle(self, nodes: list[NodeSpec]) -> None:
        written: dict[str, list[Shape]] = defaultdict(list)
        for node in nodes:
            if node.file is not None and node not in self.inner:
                arguments = {
                    key: self.shape_of(v) if self.is_judged(v) else ANYTHING for key, v in node.values.items()
                }
                self.inner[node] = Scope(node.children[0], arguments, self._cell)
            for key, shape in self._writes(node):
                written[key].append(shape)
                if len(self.writers[key]) == 1 and key not in self._params:
                    self._shapes[key] = shape
        for key, found in written.items():
            if len(found := [*found, *filter(None, [self._params.get(key)])]) > 1:
                self._shapes[key] = reduce(Shape.joined, found)

    def _writes(self, node: NodeSpec) -> Iterator[tuple[str, Shape]]:
        for key in node.written_keys:
            if node.type.name == "for_each" and "in" in node.values:
                yield key, self.shape_of(node.values["in"]).items()
            else:
                copies = "**" in node.type.traits.writes and key in node.values and not node.mock
                yield key, self.shape_of(node.values[key]) if copies else ANYTHING
        if node.into is not None and node in self.inner:
            yield (
                node.into,
                Shape("mapping", fields={key: self.inner[node].shape(key) for key in node.results}),
            )
        elif node.into is not None:
            yield node.into, shapes.of_type(node.type.returns)


def _own_nodes(root: NodeSpec) -> Iterator[NodeSpec]:
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        if node.file is None:
            waiting += reversed(node.children)
