"""Builds behaviours from a checked description."""

import inspect
from typing import Any

from bt_cell.engine.behaviour_leaf import BehaviourLeaf
from bt_cell.engine.context import Context
from bt_cell.engine.description import NodeSpec
from bt_cell.engine.leaf import Leaf
from bt_cell.engine.mock import Mock
from bt_cell.engine.node import Node


def build(spec: NodeSpec, context: Context, blackboard: dict[str, Any]) -> Node:
    target = Mock if spec.mock else spec.type.target
    if spec.type.kind != "control" and not spec.mock:
        return (BehaviourLeaf if inspect.isclass(target) else Leaf)(spec, context, blackboard)
    node: Node = target(spec, context, blackboard)
    for slot, children in spec.slots.items() if not (spec.mock and spec.type.target) else ():
        node.slots[slot] = [build(child, context, node.inner_blackboard) for child in children]
        node.children += node.slots[slot]
    for built in node.children:
        built.parent = node
    return node
