"""Runs one XML tree in BehaviorTree.CPP and, imported, in bt_cell, with the same scripted leaves."""

import random
from collections import Counter
from types import SimpleNamespace

import behaviortreepy as cpp
import pytest
from bare import ticks
from support import ROOT

from bt_cell import Cell, Failure, Halted, action, condition
from bt_cell.core.cell_file import load_cell
from bt_cell.engine.btcpp.importer import import_tree
from bt_cell.engine.checking import Inputs, check_tree
from bt_cell.engine.registry import Registry


class Script:
    """A leaf's nth run depends on its id and n alone. An id such as `a:2F,1S` spells its runs out."""

    def begin(self):
        self.runs, self.events = Counter(), [[]]

    def start(self, id):
        self.runs[id] += 1
        self.note("start", id)
        if ":" in id:
            plans = id.split(":")[1].split(",")
            plan = plans[min(self.runs[id], len(plans)) - 1]
            return int(plan[0]), plan[1] == "S"
        draw = random.Random(f"{id} {self.runs[id]}")
        return draw.randint(1, 3), draw.random() < 0.65

    def note(self, what, id):
        self.events[-1].append(f"{what} {id.split(':')[0]}")


script = Script()


@action
async def Lasting(cell: Cell, id: str) -> None:
    count, succeeds = script.start(id)
    try:
        for _ in range(count):
            await cell.sleep(0)
    except Halted:
        script.note("halt", id)
        raise
    script.note("end", id)
    if not succeeds:
        raise Failure("failed", "as scripted")


@action
def Instant(cell: Cell, id: str) -> None:
    if not script.start(id)[1]:
        raise Failure("failed", "as scripted")


@condition
def Holds(cell: Cell, id: str) -> bool:
    return script.start(id)[1]


def _theirs(xml, most):
    status, left = cpp.NodeStatus, {}

    def at_once(node):
        return status.SUCCESS if script.start(node.name())[1] else status.FAILURE

    def start(node):
        left[node.name()] = list(script.start(node.name()))
        return status.RUNNING

    def go_on(node):
        left[node.name()][0] -= 1
        if left[node.name()][0]:
            return status.RUNNING
        script.note("end", node.name())
        return status.SUCCESS if left[node.name()][1] else status.FAILURE

    factory = cpp.BehaviorTreeFactory()
    factory.register_simple_stateful_action("Lasting", start, go_on, lambda n: script.note("halt", n.name()))
    factory.register_simple_action("Instant", at_once)
    factory.register_simple_condition("Holds", at_once)
    tree = factory.create_tree_from_text(xml.replace(" id=", " name="))
    for _ in range(most):
        yield (result := tree.tick_exactly_once().name)
        if result != "RUNNING":
            return


def _recorded(statuses):
    script.begin()
    for status in statuses:
        seen = SimpleNamespace(status=status, ticks=[list(events) for events in script.events])
        script.events.append([])
    seen.events = [event for events in seen.ticks for event in events]
    return seen


@pytest.fixture(scope="session")
def both(tmp_path_factory):
    """Return what happened in BehaviorTree.CPP, and in bt_cell."""
    folder, registry = tmp_path_factory.mktemp("both"), Registry([Lasting, Instant, Holds])
    config = load_cell(ROOT / "config" / "demo.yaml").config

    def both(body, most=40, more=""):
        trees = f'<BehaviorTree ID="main">{body}</BehaviorTree>{more}'
        xml = f'<root BTCPP_format="4" main_tree_to_execute="main">{trees}</root>'
        (folder / "tree.xml").write_text(xml)
        (folder / "tree.yaml").write_text(import_tree(folder / "tree.xml", None, registry)[0])
        tree = check_tree(folder / "tree.yaml", registry, config, Inputs()).runnable()
        ours = (root.status.name for root in ticks(tree, config, most))
        return _recorded(_theirs(xml, most)), _recorded(ours)

    return both
