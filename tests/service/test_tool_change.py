import json

import numpy as np
import pytest
from support import ARM, Reference, command, demo_cell, grbl_cell

from bt_cell.core.cell_file import load_cell
from bt_cell.core.devices import ChangerReading
from bt_cell.core.pose import Pose
from bt_cell.link import messages as m

CHANGE, HOME = m.ChangeTool(arm="main", tool="torch"), m.MoveJoint(arm="main", to=(0, 0, 0, 0, -60, 0))
NO_IDENTITY = {"tool_changer__driver": {"type": "grblhal", "unlock": "out1", "locked": "in1"}}


def watched(cell):
    """Fail in any cycle in which the arm moves with a TCP other than that of the tool really on it."""
    cycle, truth, last = cell.service.cycle, cell.world.arms["main"], [cell.arm.drive.joints]

    def checked(now):
        cycle(now)
        if cell.arm.drive.moving and cell.arm.drive.joints != last[0]:
            assert cell.arm.drive.load.tool == truth.tool and cell.arm.tool_known | cell.arm.drive.stopping
        last[0] = cell.arm.drive.joints

    cell.service.cycle = checked
    return cell


def moments(step):
    return [
        pytest.param(driver, moment, marks=[pytest.mark.long] * bool(index % quick))
        for driver, quick in (("sim", 4), ("grblhal", 12), ("no identity", 13))
        for index, moment in enumerate(np.arange(0.01, 9, step).round(2).tolist())
    ]


@pytest.mark.parametrize(("driver", "moment"), moments(0.1))
@pytest.mark.thinned(3)
def test_a_stop_at_any_step_drops_no_tool_and_moves_nothing_with_a_wrong_tcp(bench, driver, moment):
    cell = watched(
        bench(demo_cell() if driver == "sim" else grbl_cell(**NO_IDENTITY if driver == "no identity" else {}))
    )
    ticket = cell.client.send(CHANGE)
    cell.wait(moment)
    under_way = cell.arm.mode == "changeover"
    cell.client.ask(m.Stop())
    cell.outcome(ticket)
    state = cell.client.state.arms["main"]
    assert (state.tool_known, state.tool_name == "unknown") == (not under_way, under_way)
    cell.reset()
    cell.wait(0.05)
    assert cell.client.state.arms["main"].tool_name == (cell.world.arms["main"].tool or "none")
    assert cell.do(HOME) in (None, "tool_not_locked")
    assert (cell.do(CHANGE), cell.do(HOME)) == (None, None)
    assert (cell.world.arms["main"].tool, list(cell.world.incidents)) == ("torch", [])


@pytest.mark.parametrize("make_cell", [demo_cell, grbl_cell])
def test_another_tool_in_the_stand_is_noticed_before_it_is_lifted(run, make_cell):
    result = run("change_tool: torch", make_cell(), faults=["tool_mixed_up@0"])
    assert (result.reason.code, result.reason.message) == (
        "tool_mixed_up",
        "the stand of 'torch' holds the tool gripper",
    )
    assert (
        run.trace().xyz[-1] == pytest.approx([-90, 520, 320], abs=0.1) and run.trace().tool[-1] == "unknown"
    )


def test_a_lock_sensor_that_fails_in_the_air_needs_a_person_who_must_agree_with_the_sensors(bench):
    cell = watched(bench())
    ticket, changer = cell.client.send(CHANGE), cell.device("tool_changer")
    cell.wait(until=lambda: cell.arm.tool == "torch" and cell.arm.drive.pose.z > 100)
    sound, changer.read = changer.read, lambda now: ChangerReading(False, 0)
    assert cell.outcome(ticket) == "tool_not_locked"
    cell.reset()
    assert [cell.do(each) for each in (HOME, CHANGE, m.SettleTool(arm="main", tool="none"))] == [
        "unknown_tool"
    ] * 2 + ["not_allowed"]
    cell.do(m.ReleaseControl())
    assert cell.do(m.SettleTool(arm="main", tool="torch")) == "unknown_tool"
    changer.read = sound
    cell.wait(0.05)
    assert (cell.arm.tool, cell.arm.tool_known, list(cell.world.incidents)) == ("torch", True, [])


def test_a_tool_that_is_not_the_one_in_the_cell_file_moves_nothing_until_a_person_names_it(bench):
    cell = bench()
    cell.world.arms["main"].tool = "torch"
    cell.wait(0.05)
    assert cell.do(HOME) == "unknown_tool"
    cell.do(m.ReleaseControl())
    assert [cell.do(m.SettleTool(arm="main", tool=tool)) for tool in ("gripper", "torch")] == [
        "unknown_tool",
        None,
    ]
    assert (cell.arm.mode, cell.arm.drive.load.tool) == ("welding", "torch")


def test_a_change_goes_by_the_safe_position_with_the_power_source_off(bench):
    safe = (40, -10, 20, 0, -80, 0)
    cell = bench(demo_cell(arms__main__tool="torch", tool_changer__safe=list(safe)))
    rows, welder = [], cell.device("welder")
    write = welder.write
    welder.write = lambda now, output: (
        rows.append((output.enable, cell.arm.drive.joints)),
        write(now, output),
    )
    cell.wait(0.05)
    assert rows[-1][0] and cell.do(m.ChangeTool(arm="main", tool="gripper")) is None
    assert not any(enabled for enabled, joints in rows if joints != HOME.to)
    at_safe = np.array([joints == safe for _, joints in rows])
    assert np.diff(np.r_[False, at_safe].astype(int)).clip(0).sum() == 2 and at_safe[-1]


def test_a_tools_limits_come_and_go_with_it(run):
    cell = demo_cell(tools__torch__limits={"velocity": 30, "acceleration": 100})
    swing = "move_joint: [60, 0, 0, 0, -60, 0], move_joint: home"
    assert run(f"[change_tool: torch, {swing}, change_tool: gripper, {swing}]", cell).status == "success"
    trace = run.trace()
    fastest = np.abs(np.diff(trace.q, axis=0)).max(axis=1) * 100
    assert [fastest[trace.tool[1:] == tool].max() for tool in ("torch", "gripper")] == pytest.approx(
        [30, 120]
    )


BY_HAND = demo_cell(
    tools__gripper__stand=None, tools__torch__stand=None, tool_changer__safe=[20, 0, 0, 0, -60, 0]
)


def test_a_change_by_hand_waits_for_the_operator_at_the_safe_position(run):
    result = run("[change_tool: torch, move_pose: [500, 0, 100, 180, 0, 0]]", BY_HAND, answers="yes")
    trace = run.trace()
    assert (result.status, result.world.tools) == ("success", {"main": "torch"})
    assert "Mount 'torch' on the arm 'main'" in result.log[0]
    assert (trace.q[trace.tool == "unknown"] == [20, 0, 0, 0, -60, 0]).all() and (
        trace.tool == "unknown"
    ).any()


@pytest.mark.parametrize("answers", [[], ["no"]])
def test_without_the_operators_yes_nothing_moves_until_it_is_asked_again(run, answers):
    tree = "fallback: [change_tool: torch, move_joint: home]"
    assert run(tree, BY_HAND, answers=answers).reason.code == "unknown_tool"
    assert run.trace().q[-1, 0] == 20
    again = "[force_success: {change_tool: torch}, change_tool: gripper, move_joint: home]"
    assert run(again, BY_HAND, answers=["no", "yes"]).status == "success"


def touches(write, tilts, slip=0.0):
    """A cell whose points have the torch's true tip, [3, -2, 255], on one spike."""
    reference, points = Reference(ARM, "tool0"), {}
    for number, (rx, ry) in enumerate(tilts):
        flange = Pose(500 + slip * (number == 2), 0, 200, 180 + rx, ry, 0) @ Pose(3, -2, 255).inverse()
        points[f"p{number}"] = {
            "joints": reference.solve(flange.matrix(), np.array([0.0, 10, -20, 0, -60, 0])).tolist()
        }
    cell = demo_cell()
    return write("cell.yaml", cell | {"points": cell["points"] | points}), list(points)


TILTS = [(0, 0), (30, 0), (-25, 10), (0, -35), (10, 20)]


def test_calibrate_finds_the_tcp_and_writes_only_that(write):
    cell, points = touches(write, TILTS)
    before = cell.read_text() + "# a comment\n"
    cell.write_text(before)
    done = command("calibrate", "tcp", *points, "--tool", "torch", "--cell", cell, "--write", "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["tcp"], report["residual_max"]) == (
        0,
        pytest.approx([3, -2, 255, 0, 0, 0], abs=1e-4),
        pytest.approx(0, abs=1e-4),
    )
    assert load_cell(cell).config.tools["torch"].tcp == (3, -2, 255, 0, 0, 0) and cell.read_text().endswith(
        "# a comment\n"
    )


def test_calibrate_names_a_bad_touch_and_saves_nothing(write):
    cell, points = touches(write, TILTS, slip=2)
    before = cell.read_text()
    done = command("calibrate", "tcp", *points, "--tool", "torch", "--cell", cell, "--write")
    assert (done.returncode, "at 'p2'" in done.stdout, cell.read_text()) == (1, True, before)


@pytest.mark.parametrize(
    ("tilts", "words"),
    [
        (TILTS[:3], "four different points"),
        ([(0, 0), (2, 0), (0, 2), (-2, 1)], "too much alike"),
        ([(a, 0) for a in (-30, 0, 15, 30)], "about two axes"),
    ],
)
def test_calibrate_refuses_touches_that_cannot_tell(write, tilts, words):
    cell, points = touches(write, tilts)
    done = command("calibrate", "tcp", *points, "--cell", cell)
    assert (done.returncode, words in done.stderr) == (2, True)


def test_a_tool_that_comes_up_with_an_opened_lock_goes_nowhere_until_a_person_has_it_locked(bench):
    cell = bench(demo_cell(service__rate=100))
    ticket, flange = cell.client.send(CHANGE), cell.world.arms["main"].flange
    cell.wait(until=lambda: cell.arm.tool is None)
    top = flange()[2, 3] + cell.core.cell.tool_changer.clearance
    cell.wait(until=lambda: flange()[2, 3] > top - 3)
    cell.device("tool_changer").read = lambda now: ChangerReading(True, 1)
    assert cell.outcome(ticket) == "tool_not_released"
    cell.reset()
    assert (cell.do(HOME), cell.arm.lock) == ("unknown_tool", False)
    cell.do(m.ReleaseControl())
    cell.client.ask(m.SettleTool(arm="main", tool="gripper"))
    assert (cell.arm.tool, cell.arm.lock) == ("gripper", True)
