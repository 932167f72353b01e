"""What running a stretch of a tree does to the keys and the mounted tools.

A flow that starts at the root is a state. Flows can be chained and joined, so each node's are worked out once
and a loop needs no iteration, which keeps the proof linear in the size of the tree.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

from bt_cell.engine.description import NodeSpec

Mount = tuple[str, str]  # an arm, and a tool's name or "none"


class Origin(NamedTuple):
    """Why a tool may be mounted."""

    node: NodeSpec | None  # None at the start
    assumed: bool = False  # nothing is known, so every tool is taken as possible and none as a mistake


@dataclass(frozen=True, slots=True)
class Flow:
    keys: int = 0  # a bit for each key that it certainly sets
    removed: frozenset[Mount] = frozenset()  # these, if they were mounted before, are not afterwards
    mounts: Mapping[Mount, Origin] = field(default_factory=dict)  # these may be afterwards
    action: NodeSpec | None = None  # one that it certainly runs


NOTHING = Flow()
Maybe = Flow | None  # None for a way that is never taken


def chain(*flows: Maybe) -> Maybe:
    result = NOTHING
    for flow in flows:
        if flow is None:
            return None
        if result is NOTHING:
            result = flow
        elif flow is not NOTHING:
            mounts = {mount: origin for mount, origin in result.mounts.items() if mount not in flow.removed}
            keys, removed = result.keys | flow.keys, result.removed | flow.removed
            result = Flow(keys, removed, _merged(mounts, flow.mounts), result.action or flow.action)
    return result


def either(flows: Iterable[Maybe]) -> Maybe:
    taken = [flow for flow in flows if flow is not None]
    return reduce(_join, taken) if taken else None


def perhaps(*flows: Maybe) -> Flow:
    """Any of these, any number of times, or none."""
    return either([NOTHING, *flows]) or NOTHING


def with_keys(flow: Maybe, keys: int) -> Maybe:
    return None if flow is None else replace(flow, keys=keys)


def _join(a: Flow, b: Flow) -> Flow:
    if a is b:
        return a
    return Flow(a.keys & b.keys, a.removed & b.removed, _merged(a.mounts, b.mounts), b.action and a.action)


def _merged(first: Mapping[Mount, Origin], second: Mapping[Mount, Origin]) -> Mapping[Mount, Origin]:
    if not first or not second:
        return first or second
    return {
        **second,
        **{mount: origin for mount, origin in first.items() if not origin.assumed or mount not in second},
    }


class Outcomes(NamedTuple):
    """A node's flow for each way in which it can end."""

    success: Maybe = NOTHING
    failure: Maybe = None
    halted: Maybe = None  # None for a node that never runs into a second tick

    @property
    def ended(self) -> Maybe:
        return either([self.success, self.failure])

    @property
    def meanwhile(self) -> Flow:
        """What another node that runs beside it may see of it."""
        return perhaps(*self)
