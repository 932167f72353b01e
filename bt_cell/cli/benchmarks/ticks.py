"""A tick of a large tree, beside the same tree in plain py_trees; and the speed of `--fast`."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import py_trees

from bt_cell.cli.assembly import RunOptions
from bt_cell.cli.benchmarks.figure import Figure
from bt_cell.cli.running import execute, run
from bt_cell.core.errors import Failure
from bt_cell.engine.cell import Cell
from bt_cell.engine.plugins import condition
from bt_cell.engine.ticker import Ticker

_GROUPS, _LEAVES = 111, 8  # with the root, 1,000 nodes, and one more that runs for ever
_TICKS = 200


@condition
def holds(cell: Cell) -> bool:
    return True


class _Holds(py_trees.behaviour.Behaviour):
    def update(self) -> py_trees.common.Status:
        return py_trees.common.Status.SUCCESS


def _plain_tree() -> Callable[[], None]:
    def sequence(children: list[Any]) -> Any:
        return py_trees.composites.Sequence("sequence", memory=False, children=children)

    groups = [sequence([_Holds("holds") for _ in range(_LEAVES)]) for _ in range(_GROUPS)]
    tick: Callable[[], None] = sequence([*groups, py_trees.behaviours.Running("wait")]).tick_once
    return tick


def measure_tick(cell: Path) -> Figure:
    """Every node is ticked in every tick. Ours is the whole tick, with its state and heartbeat."""
    group = f"    - reactive_sequence: [{', '.join(['holds'] * _LEAVES)}]\n"
    (tree := cell.with_name("large.yaml")).write_text(
        f"root:\n  reactive_sequence:\n{group * _GROUPS}    - wait: 1 h\n", encoding="utf-8"
    )
    plain, ours, theirs = _plain_tree(), [], []

    def drive(ticker: Ticker) -> None:
        clock = ticker.context.clock
        for _ in range(_TICKS):
            clock.sleep_until(clock.now() + 0.01)  # the service's cycles, which a real tick does not run
            began = time.perf_counter()
            ticker.tick()
            between = time.perf_counter()
            plain()
            theirs.append((time.perf_counter() - between) * 1000)
            ours.append((between - began) * 1000)
        if ticker.finished:
            raise Failure("bench_failed", f"the large tree ended: {ticker.root.reason}")

    execute(RunOptions(tree=tree, cell=cell, fast=True, plugins=[holds]), lambda text: None, drive=drive)
    what = "tick of a 1,000-node tree, median"
    return Figure("tick", what, "ms", median(ours), median(theirs), "plain py_trees", 1, "ratio")


def measure_fast(cell: Path) -> Figure:
    began = time.perf_counter()
    result = run("demo", cell=cell, fast=True)
    took = time.perf_counter() - began
    if result.reason is not None:
        raise Failure("bench_failed", f"the demo failed: {result.reason}")
    what = "the demo with --fast at 1 kHz on the sim driver"
    return Figure("fast", what, "s", took, result.time_s, "real time", 10, "speed-up")
