"""Override, ratios, the TCP's speed cap and payload."""

import numpy as np
import pytest
from support import PICK, arm_cell, demo_cell, grbl_cell, off_line

import bt_cell
from bt_cell.link import messages as m

SWING = "move_joint: [60, 0, 0, 0, -60, 0]"
LINE = m.MoveBy(arm="main", shift=(0, 300, 0), speed=100)


def speeds_of(trace):
    return np.linalg.norm(np.diff(trace.xyz, axis=0), axis=1) / (trace.t[1] - trace.t[0])


@pytest.mark.parametrize("make_cell", [demo_cell, grbl_cell])
def test_the_override_changes_a_move_under_way_holds_it_at_0_and_never_leaves_the_line(bench, make_cell):
    cell = bench(make_cell())
    torch, points = cell.world.arms["main"], []
    start, ticket = torch.tcp()[:3, 3], cell.client.send(LINE)
    for percent in (100, 25, 0, 60):
        cell.client.ask(m.Override(percent=percent))
        cell.wait(0.7)
        points.append(torch.tcp()[:3, 3])
        cell.wait(0.5)
        assert np.linalg.norm(torch.tcp()[:3, 3] - points[-1]) / 0.5 == pytest.approx(percent, abs=1.5)
        assert (cell.client.state.override, cell.client.is_done(ticket)) == (percent, False)
    assert cell.outcome(ticket) is None
    assert off_line(np.array(points), start, np.add(start, LINE.shift)) < 0.1
    assert torch.tcp()[:3, 3] == pytest.approx(np.add(start, LINE.shift), abs=0.1)


def test_a_move_that_is_held_at_0_is_given_up_by_a_stop(bench):
    cell = bench()
    ticket = cell.client.send(LINE)
    cell.wait(0.5)
    cell.client.ask(m.Override(percent=0))
    cell.wait(0.5)
    cell.client.ask(m.Stop())
    assert cell.outcome(ticket) == "stop_requested"
    held_at = cell.world.arms["main"].joints
    cell.reset()
    cell.client.ask(m.Override(percent=100))
    cell.wait(0.5)
    assert cell.world.arms["main"].joints == held_at


def test_the_override_leaves_a_lit_arc_alone_and_at_0_lights_none(bench):
    cell = bench(demo_cell(arms__main__tool="torch"))
    ticket = cell.client.send(
        m.Weld(arm="main", start=[500, -20, 50, 180, 0, 0], legs=[[500, 20, 50, 180, 0, 0]])
    )
    cell.wait(until=lambda: cell.core.welder.gas)
    cell.client.ask(m.Override(percent=0))
    cell.wait(2)
    assert not cell.world.beads
    cell.client.ask(m.Override(percent=10))
    cell.wait(until=lambda: cell.core.welder.burning)
    lit_at = cell.core.now
    cell.client.ask(m.Override(percent=0))
    cell.wait(until=lambda: not cell.core.welder.arc)
    assert cell.core.now - lit_at == pytest.approx(40 / 8 + 0.58, abs=0.1) and not cell.client.is_done(ticket)


def test_a_run_takes_an_override_and_says_so(run):
    result = run("move_by: {y: 100}", override=50)
    assert "the speed override is 50 %" in result.log[0]
    assert speeds_of(run.trace()).max() == pytest.approx(50, rel=0.001)
    for percent, words in ((101, "must be from 0 to 100 %"), (0, "would never end")):
        with pytest.raises(bt_cell.InputError, match=words):
            run("wait: 1", override=percent)


def test_ratios_scale_the_joints_limits_but_a_stop_still_uses_them_all(run):
    tree = "move_joint: {to: [120, 0, 0, 0, -60, 0], speed_ratio: 50 %, acceleration_ratio: 25}"
    run(tree, demo_cell(service__rate=1000))
    assert [run.trace().peak(order)[0] for order in (1, 2, 3)] == pytest.approx([60, 100, 1000], rel=1e-3)
    run(tree, demo_cell(service__rate=1000), faults=["estop@1"])
    assert run.trace().peak(2)[0] == pytest.approx(400, rel=1e-3)


def test_a_ratio_written_as_a_fraction_is_refused(refused):
    assert "'speed_ratio': must be from 1 to 100 %, not 0.5" in refused(
        "move_joint: {to: home, speed_ratio: 0.5}"
    )


@pytest.mark.parametrize("move", [SWING, "move_by: {y: 300, speed: 1 m/s}", "change_tool: torch"])
def test_the_cap_holds_the_tcp_and_is_used_to_the_full(run, move):
    assert run(move, demo_cell(safety__tcp_speed=200)).status == "success"
    trace = run.trace()
    assert 197 < speeds_of(trace)[trace.tool[1:] == trace.tool[:-1]].max() <= 200.01


def test_a_real_arm_is_capped_at_250_in_a_rehearsal_too_and_a_simulated_one_is_not(run, hardware):
    def top(cell):
        assert run(SWING, cell | {"service": {"rate": 100}}).status == "success"
        return speeds_of(run.trace()).max()

    assert 245 < top(hardware) <= 250
    assert top(hardware | {"safety": {"driver": "fake", "tcp_speed": "none"}}) > 400
    assert top(arm_cell("ours")) > 400 and top(grbl_cell()) > 400
    assert top(demo_cell(safety__tcp_speed=200, arms__main__tool="torch")) > 400


def test_a_weld_that_a_joint_cannot_keep_up_with_is_refused_with_a_speed_that_works(run):
    cell = demo_cell(arms__main__tool="torch")
    weld = "weld_segment: {from: [765, -30, 780, 0, 90, 0], to: [765, 30, 780, 0, 90, 0], speed: %s}"
    reason = run(weld % 40, cell).reason
    assert reason.code == "too_fast" and "joint 4" in reason.message and not run.trace().moving.any()
    highest = float(reason.message.split("at most ")[1].split()[0])
    assert run(weld % (highest * 1.02), cell).reason.code == "too_fast"
    assert run(weld % highest, cell).reason is None
    lit = speeds_of(run.trace())[run.trace().arc[1:] == 1]
    assert lit[len(lit) // 3 : -len(lit) // 3] == pytest.approx(highest, rel=0.002)


def test_a_load_above_the_payload_is_refused_before_the_run_and_by_the_service(run, refused):
    cell = demo_cell(arms__main__payload="1.5 kg", tools__torch__mass=2)
    words = "'gripper' (1.2 kg) with 'bracket' (0.6 kg) is above the payload of the arm 'main', 1.5 kg"
    assert words in refused("grip: bracket", cell=cell)
    result = run(PICK, cell)
    assert (result.reason.code, result.reason.message, run.trace().grip.any()) == ("payload", words, False)
    assert run(PICK.replace("bracket", "spacer"), cell).status == "success"
    assert "'torch' (2 kg) is above the payload" in refused("change_tool: torch", cell=cell)
    assert run("change_tool: torch", cell, proved=False).reason.code == "payload"
    assert "the_cell.yaml" in refused("wait: 1", cell=demo_cell(arms__main__payload=1))


@pytest.mark.parametrize("move", ["move_joint: home", "move_by: {}", "move_joint: {to: home, avoid: true}"])
@pytest.mark.parametrize("cap", [250, "none"])
def test_a_move_to_where_the_arm_is_succeeds(run, move, cap):
    assert run(move, demo_cell(safety__tcp_speed=cap)).reason is None and not run.trace().moving.any()


def test_a_turn_about_the_tcp_keeps_to_its_own_speed(bench):
    cell = bench()
    began = cell.core.now
    assert cell.do(m.MoveBy(arm="main", shift=(0, 0, 0), turn=(0, 20, 0), speed=20, turn_speed=10)) is None
    assert 2 < cell.core.now - began < 2.5
