"""Conditions let a tree react. The service holds its interlocks with or without them."""

from typing import Literal

from bt_cell import ArmName, Cell, Failure, InputName, ToolName, condition


@condition
def heartbeat_ok(cell: Cell) -> bool:
    """Hold while the service's state is fresh and its watchdog has not tripped."""
    cell.check_heartbeat()
    return True


@condition
def estop_clear(cell: Cell) -> bool:
    """Hold unless the emergency stop is pressed, or waits for its reset."""
    if cell.state.estop or any(arm.status == "emergency_stop" for arm in cell.state.arms.values()):
        raise Failure("estop", "the emergency stop was pressed")
    return True


@condition(tests_tool="tool")
def tool_is(cell: Cell, tool: ToolName, arm: ArmName | None = None) -> bool:
    """Hold while this tool is mounted. `none` is the bare flange."""
    return cell.arm_named(arm).state.tool_name == tool


@condition
def tool_locked(cell: Cell, arm: ArmName | None = None) -> bool:
    """Hold while a tool is locked on."""
    return cell.arm_named(arm).state.tool_locked


@condition
def mode_is(
    cell: Cell, mode: Literal["welding", "universal", "changeover", "fault"], arm: ArmName | None = None
) -> bool:
    """Hold while the arm is in this mode."""
    return cell.arm_named(arm).state.mode == mode


@condition
def holding_part(cell: Cell, arm: ArmName | None = None) -> bool:
    """Hold while the gripper senses a part."""
    return cell.arm_named(arm).state.holding


@condition
def input_is(cell: Cell, input: InputName, value: bool = True) -> bool:
    """Hold while an input has this value."""
    return cell.state.inputs.get(input) == value


@condition
def failed_with(cell: Cell, code: str) -> bool:
    """Hold if the failure that a fallback, a retry or a try is handling has this code."""
    return cell.failure is not None and cell.failure.code == code
