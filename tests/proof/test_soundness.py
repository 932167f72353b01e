"""A random tree that gets no message never meets an unset key or a wrong tool, whatever its leaves do."""

import json
import random
from collections import Counter
from types import SimpleNamespace

import pytest
from bare import ticks
from support import ROOT

from bt_cell import Cell, Failure, ToolName, action, condition
from bt_cell.core.cell_file import load_cell
from bt_cell.engine.checking import Inputs, check_tree
from bt_cell.engine.node import Node
from bt_cell.engine.registry import Registry

world = SimpleNamespace()


async def take_time(cell):
    for _ in range(world.luck.randint(0, 2)):
        await cell.sleep(0)
    if world.luck.random() < 0.25:
        raise Failure("failed", "by chance")


@action(mounts="tool", uses=["arm"])
async def swap(cell: Cell, tool: ToolName) -> None:
    await take_time(cell)
    world.tool = None
    await take_time(cell)
    world.tool = tool
    await take_time(cell)


async def work(cell, tool):
    world.met["wrong tool" if world.tool != tool else "right tool"] += 1
    await take_time(cell)


@action(tool="torch", uses=["arm"])
async def burn(cell: Cell) -> None:
    await work(cell, "torch")


@action(tool="gripper", uses=["arm"])
async def pinch(cell: Cell) -> None:
    await work(cell, "gripper")


@action
async def measure(cell: Cell) -> int:
    await take_time(cell)
    return world.luck.randint(0, 1)


@condition(tests_tool="tool")
def has(cell: Cell, tool: ToolName) -> bool:
    return world.tool == tool


@condition
def chance(cell: Cell) -> bool:
    return world.luck.random() < 0.7


CELL = load_cell(ROOT / "config" / "demo.yaml").config
REGISTRY = Registry([swap, burn, pinch, measure, has, chance])


def random_node(draw, depth, write):
    def child():
        return random_node(draw, depth - 1, write)

    def children():
        return [child() for _ in range(draw.randint(2, 3))]

    def subtree():
        file = write(f"sub{draw.getrandbits(32)}.yaml", json.dumps({"root": child()}))
        return {"subtree": file.name}

    key, tool, flag = draw.choice("ab"), draw.choice(["torch", "gripper"]), draw.random() < 0.5
    test = draw.choice(["chance", {"has": tool}])
    thresholds = draw.choice([{}, {"successes": 1}, {"failures": 2}])
    sets = {"set": {key: 1}}
    risky = {"set": {key: "1 / $k"}} if flag else {"if": {"test": "1 / $k > 0", "then": sets, "else": sets}}
    if depth == 0 or draw.random() < 0.15:
        use = "burn" if tool == "torch" else "pinch"
        return draw.choice(
            [{"swap": tool}, {"set": {key: 1}}, {"measure": {"into": key}}, test, use, {"log": f"${key}"}]
        )
    return draw.choice([
        children, children, children,
        lambda: {draw.choice(["fallback", "reactive_sequence", "reactive_fallback", "pipeline"]): children()},
        lambda: {"fallback": children()},
        lambda: {"sequence": {"remember": True, "do": children()}},
        lambda: {"round_robin": {"wrap": flag, "do": children()}},
        lambda: {"parallel": thresholds | {"finish_all": flag, "do": children()}},
        lambda: {"if": {"test": child(), "then": child(), "else": child()}},
        lambda: {"if": {"test": test, "watch": flag, "then": child(), "else": child()}},
        lambda: {"if": {"test": test, "then": child()}},
        lambda: [{"set": {"k": 1}}, {"switch": {"on": "$k", "cases": {"1": child(), "2": child()}}}],
        lambda: [{"measure": {"into": "k"}}, {"force_success": risky}],
        lambda: {"guard": {"while": test, "do": child()}},
        lambda: {"while": {"test": test, "do": child()}},
        lambda: {"retry": {"do": child()} | ({"recover": child()} if flag else {})},
        lambda: {"repeat": {"times": draw.randint(0, 3), "do": child()}},
        lambda: {"for_each": {"in": [1, 2] * flag, "as": key, "do": child()}},
        lambda: {"try": {"do": child(), "finally": child()}},
        lambda: {draw.choice(["timeout", "delay"]): {"after": 0.02, "do": child()}},
        lambda: {"rate": {"hz": 30, "do": child()}},
        lambda: {"run_once": {"then": draw.choice(["same", "success", "failure"]), "do": child()}},
        lambda: {draw.choice(["invert", "force_success", "force_failure"]): {"do": child()}},
        subtree,
    ])()  # fmt: skip


@pytest.mark.parametrize("batch", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, 12))])
def test_a_clean_tree_meets_no_unset_key_and_no_wrong_tool(write, monkeypatch, batch):
    def lookup(node, key, original=Node.lookup):
        world.met["set key" if key in node.blackboard else "unset key"] += 1
        return original(node, key)

    monkeypatch.setattr(Node, "lookup", lookup)
    met = {True: Counter(), False: Counter()}
    for seed in range(batch * 1000, batch * 1000 + 1000):
        draw = random.Random(seed)
        start = [{"set": {"a": 0}}] * (draw.random() < 0.5)
        last = draw.choice(["burn", "pinch", {"log": "$a"}, {"log": "$b"}, []])
        text = json.dumps({"root": [*start, random_node(draw, draw.randint(1, 3), write), last]})
        tool = draw.choice(["torch", "gripper"])
        checked = check_tree(write("tree.yaml", text), REGISTRY, CELL, Inputs(tools={"main": tool}))
        clean = not checked.problems
        for luck in range(20 if clean else 1):
            world.luck, world.tool, world.met = random.Random(luck), tool, met[clean]
            list(ticks(checked.tree, CELL, 60))
            assert met[True].keys() <= {"right tool", "set key"}, f"{seed}: with the {tool}, {text}"
    # Clean trees do use tools and keys, and the others do meet what is looked for.
    assert min(met[True]["right tool"], met[True]["set key"]) > 500
    assert min(met[False]["wrong tool"], met[False]["unset key"]) > 50
