"""Two leaves of your own. A function's parameters are its ports, and its docstring is its help."""

from bt_cell import Cell, Failure, Length, action, condition


@action
async def tap(cell: Cell, depth: Length = 5, times: int = 1) -> int:
    """Tap the surface under the tool."""
    if depth > 20:
        raise Failure("too_deep", f"{depth} mm is more than the tool can travel")
    try:
        for _ in range(times):
            await cell.arm.move_by(z=-depth)
            await cell.arm.move_by(z=depth)
    finally:
        await cell.sleep(0.1)  # runs on a halt too, and may take several ticks
    return times


@condition
def is_even(cell: Cell, value: int) -> bool:
    """Succeed for an even number."""
    return value % 2 == 0
