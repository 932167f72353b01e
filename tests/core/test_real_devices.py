import pytest

REAL = {"fast": False, "confirm_tools": ["none"]}


def test_a_rehearsal_never_opens_a_real_driver(run, hardware, tmp_path):
    assert run("move_by: {z: 10}", hardware, faults=["tick_hang@9"]).status == "success"
    assert not (tmp_path / "opened").exists()


def test_a_fault_is_not_injected_into_hardware(refused, hardware):
    assert "Add --sim" in refused("log: x", cell=hardware, faults=["estop@1"], **REAL)


def test_a_real_arm_needs_stated_limits(refused, hardware):
    del hardware["arms"]["main"]["limits"]["jerk"]
    assert "needs stated limits. Add jerk" in refused("log: x", cell=hardware, **REAL)


@pytest.mark.parametrize("confirmed", [[], ["torch"]])
def test_a_real_arm_needs_its_tool_confirmed(refused, hardware, confirmed):
    assert "--confirm-tool none" in refused("log: x", cell=hardware, fast=False, confirm_tools=confirmed)


def test_a_real_arm_refuses_a_simulated_emergency_stop(refused, hardware):
    del hardware["safety"]
    assert "list 'safety' in safety.allow_simulated" in refused("log: x", cell=hardware, **REAL)
