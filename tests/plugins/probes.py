"""Leaves that say what happens to them."""

import asyncio
import time
from contextlib import suppress

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from bt_cell import Cell, Failure, Halted, Pose, action, condition

calls = []


@action
async def step(
    cell: Cell, id: str, ticks: int = 0, then: str = "succeed", clean_up: int = 0, breaks: bool = False
):
    cell.log(f"start {id}")
    try:
        for _ in range(ticks):
            await cell.sleep(0)
    except Halted:
        cell.log(f"halt {id}")
        for _ in range(clean_up):
            await cell.sleep(0)
        cell.log(f"clean {id}")
        if breaks:
            raise OSError("the clean-up broke") from None
        raise
    cell.log(f"end {id}")
    if then == "raise":
        raise ZeroDivisionError("a bug")
    if then == "exit":
        raise SystemExit(7)
    if then != "succeed":
        raise Failure(then, f"{id} gave up")
    return id


@condition
def before(cell: Cell, time: float) -> bool:
    return cell.now < time - 1e-6


@condition
def after(cell: Cell, time: float) -> bool:
    return cell.now >= time - 1e-6


@action
def count(cell: Cell) -> int:
    calls.append(cell.now)
    return len(calls)


@action
async def raw_output(cell: Cell, output: str) -> None:
    await cell.set_output(output, True)


@action
async def rogue_move(cell: Cell) -> None:
    await cell.arm.move_linear(Pose(float("nan")))


@action
async def forgets_await(cell: Cell) -> None:
    cell.arm.move_by(z=50)
    await cell.arm.move_by(x=20)


@action
def not_async(cell: Cell):
    return cell.arm.move_by(z=50)


@action
async def uses_asyncio(cell: Cell, seconds: float) -> None:
    await asyncio.sleep(seconds)


@condition
def forgets_return(cell: Cell) -> bool:
    pass


@action
async def never_cleans_up(cell: Cell) -> None:
    try:
        await cell.sleep(1000)
    finally:
        await cell.sleep(1000)


@action
async def offloads(cell: Cell, seconds: float = 0, divisor: int = 1) -> float:
    return await cell.offload(lambda: time.sleep(seconds) or 6 / divisor)


@action
def blocks(cell: Cell, seconds: float) -> None:
    print("blocking", flush=True)
    time.sleep(seconds)


class CountDown(Behaviour):
    """A py_trees behaviour, as it is."""

    def __init__(self, name: str, cell: Cell, ticks: int = 2, answer: str = "SUCCESS") -> None:
        super().__init__(name)
        self.cell, self.ticks, self.answer = cell, ticks, answer

    def initialise(self):
        self.cell.log("initialise")
        self.left = self.ticks

    def update(self):
        self.left -= 1
        if self.left >= 0:
            return Status.RUNNING
        self.feedback_message = "it ran out"
        return None if self.answer == "nothing" else Status[self.answer]

    def terminate(self, new_status):
        self.cell.log(f"terminate {new_status.name}")


@action
async def swallows_its_halt(cell: Cell) -> None:
    for _ in range(5):
        with suppress(Halted):
            await cell.arm.move_by(z=-30)
