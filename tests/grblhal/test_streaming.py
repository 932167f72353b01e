"""Moves through the driver, judged by the steps that the emulated motors make."""

import re

import numpy as np
import pytest
from support import demo_cell, grbl_cell, off_path

from bt_cell import Pose
from bt_cell.link import messages as m

FAST = m.MoveJoint(arm="main", to=(130, 40, -30, 90, 20, -120))
HOME = m.MoveJoint(arm="main", to=(0, 0, 0, 0, -60, 0))
WELD = m.Weld(arm="main", start=Pose(500, -20, 50, 180), legs=[Pose(500, 20, 50, 180)])


def planned_and_made(cell, command, when=lambda cell: True):
    """Return the time, the planned steps and the motors' steps of each cycle in which `when` holds."""
    planned, cycle = [], cell.service.cycle
    cell.service.cycle = lambda now: (cycle(now), planned.append((when(cell), *cell.arm.playback.joints)))
    first = len(cell.rows)
    assert cell.do(command) is None
    times, *_, made = cell.recorded()
    kept = np.array(planned)[:, 0] == 1
    return times[first:][kept], np.array(planned)[kept, 1:] * cell.machine.settings[100], made[first:][kept]


def duration(times, steps):
    stepping = times[1:][np.abs(np.diff(np.round(steps), axis=0)).max(axis=1) > 0]
    return stepping[-1] - stepping[0]


@pytest.mark.parametrize("per_degree", [44, 200, 2000])
@pytest.mark.parametrize("kind", ["fast", "weld"])
@pytest.mark.thinned(2)
def test_a_move_takes_its_time_keeps_to_its_path_and_ends_on_its_step(board, kind, per_degree):
    cell = board(dict.fromkeys(range(100, 106), per_degree), arms__main__tool="torch")
    move = (FAST,) if kind == "fast" else (WELD, lambda cell: cell.core.welder.arc)
    times, planned, made = planned_and_made(cell, *move)
    wanted = duration(times, planned)
    late, aside = duration(times, made) - wanted, off_path(made, planned)
    print(f"planned {wanted:.3f} s, took {late * 1000:+.0f} ms more, {aside:.2f} steps off the path")
    assert wanted == pytest.approx(1.5 if kind == "fast" else 5, abs=0.1)
    assert abs(late) <= max(0.02, wanted * 0.01)
    assert aside <= 2
    assert made[-1].tolist() == np.round(planned[-1]).tolist()


def test_about_150_ms_is_queued_and_the_buffer_never_fills(board):
    cell = board()
    cell.client.send(FAST)
    cell.wait(0.8)
    ahead = np.subtract(cell.machine.planner.target, cell.machine.planner.position)[0] / 200 / 120
    assert ahead == pytest.approx(0.15, abs=0.02)
    cell.machine.paused = "Hold"  # nothing is parsed any more
    cell.port.board.firmware._asked = type("Deaf", (list,), {"append": lambda self, item: None})()
    cell.wait(0.4)
    assert 900 < len(cell.port.board.firmware._buffer) < 1000


def test_a_move_of_a_step_now_and_then_takes_its_time(board):
    cell = board(rate=100)
    times, planned, made = planned_and_made(
        cell, m.MoveJoint(arm="main", to=(0.1, 0, 0, 0, -60, 0), speed=0.02)
    )
    assert duration(times, made) == pytest.approx(duration(times, planned), abs=0.03)
    assert made[-1, 0] == 20


def test_a_controller_whose_clock_is_slow_is_kept_up_with(board):
    cell = board(rate=100)
    advance = cell.machine.planner.advance
    cell.machine.planner.advance = lambda seconds: advance(seconds * 0.988)
    times, planned, made = planned_and_made(
        cell, m.MoveJoint(arm="main", to=(100, 0, 0, 0, -60, 0), speed=3.5)
    )
    assert duration(times, made) - duration(times, planned) < 0.05


def test_a_job_uses_none_of_the_commands_that_are_traps(board):
    cell = board(rate=100)
    assert [cell.do(command) for command in (m.ChangeTool(arm="main", tool="torch"), WELD)] == [None, None]
    sent = b"".join(data for _, data in cell.sent)
    assert not re.search(rb"[\r~\x19]|G4(?!9)|M6[237]|M6T|L[1-4]|\$X", sent)
    assert re.findall(rb"G49\nM61Q(\d)", re.sub(rb"[?\x87]", b"", sent)) == [b"0", b"2"]
    assert cell.machine.tool == 2


@pytest.mark.parametrize(
    ("options", "axes"),
    [
        ({"signs": [1, -1, 1, 1, 1, 1], "offsets": [-180, 0, 0, 0, "1 deg", 0]}, [-170, -20, 30, 0, -49, 5]),
        (
            {
                "coupling": np.block(
                    [[np.eye(4), np.zeros((4, 2))], [np.zeros((2, 4)), np.array([[1, 1], [1, -1]])]]
                ).tolist()
            },
            [10, 20, 30, 0, -45, -55],
        ),
    ],
)
def test_signs_offsets_and_a_differential_wrist(board, options, axes):
    cell = board(rate=100, arms__main__driver={"type": "grblhal", "port": "emulator", **options})
    assert cell.do(m.MoveJoint(arm="main", to=(10, 20, 30, 0, -50, 5))) is None
    assert cell.machine.position == axes
    assert cell.arm.reading.joints == pytest.approx((10, 20, 30, 0, -50, 5))


def test_a_short_stall_of_the_host_is_hidden_by_the_queue_and_a_long_one_stops_the_cell(board):
    for stall, code in ((0.04, None), (0.17, "underrun")):
        cell = board()
        ticket, cycle = cell.client.send(FAST), cell.service.cycle
        cell.service.cycle = lambda now, cycle=cycle, stall=stall: (
            None if 0.7 < now < 0.7 + stall else cycle(now)
        )
        assert cell.outcome(ticket) == code
        assert cell.arm.reading.homed


def test_lines_that_the_cable_holds_back_are_an_underrun(board):
    cell = board()
    ticket = cell.client.send(FAST)
    cell.wait(0.6)
    write = cell.port.write
    cell.port.write = lambda data: None if data.startswith(b"G1") else write(data)
    assert cell.outcome(ticket) in ("underrun", "following_error")
    assert cell.arm.reading.joints[0] < 100


def test_motors_that_fall_behind_stop_the_cell(board):
    cell = board()
    cell.machine.planner.feed_override = 0.5
    assert cell.do(FAST) == "following_error"


def test_a_move_that_was_not_ordered_stops_the_cell(board):
    cell = board()
    cell.machine.planner.add([200, 0, 0, 0, -12000, 0], 600, inverse=False)
    cell.wait(0.5)
    assert cell.core.fault.code == "following_error"


@pytest.mark.parametrize("driver", [{"type": "grblhal", "port": "emulator"}, "sim"])
@pytest.mark.parametrize("move", [FAST, m.MoveBy(arm="main", shift=(-100, 100, 0), frame="cell", speed=100)])
def test_a_paused_move_rests_on_its_path_and_then_ends_where_it_should(bench, driver, move):
    cell = grbl_cell(safety={}, tools={}, io={}, sim={}, arms__main__tool=None, arms__main__driver=driver)
    whole, paused = bench(cell), bench(cell)
    whole.do(move)
    ticket, person = paused.client.send(move), paused.new_client()
    for _ in range(2):
        paused.wait(0.3)
        person.ask(m.Pause())
        paused.wait(1)
        resting = paused.world.arms["main"].joints
        paused.wait(0.5)
        assert paused.world.arms["main"].joints == resting != whole.world.arms["main"].joints
        person.ask(m.Resume())
    assert paused.outcome(ticket) is None
    assert paused.world.arms["main"].joints == pytest.approx(whole.world.arms["main"].joints)


def test_an_output_in_mid_move_switches_where_the_state_says_that_the_arm_is(board):
    cell = board()
    cell.client.send(FAST)
    cell.wait(0.7)
    shown = cell.client.state.arms["main"].joints[0]
    cell.client.send(m.SetOutput(output="lamp", value=True))
    while not cell.machine.pins.outputs[4]:
        cell.clock.sleep_until(cell.clock.now() + 0.001)
    assert cell.machine.position[0] == pytest.approx(shown, abs=120 * 0.01)


def test_every_input_is_read_at_the_stated_rate(board):
    cell = board()
    cell.wait(1)
    samples = cell.device("arm").controller.inputs.samples
    digital = [sample for pin, sample in samples.items() if pin.startswith("in")]
    assert len(digital) == 9
    assert max(cell.core.now - sample.time for sample in digital) < 9 / 100 + 0.015


@pytest.mark.parametrize("grbl", [True, False])
def test_a_touch_is_latched_where_it_happens_and_a_miss_is_no_fault(run, grbl):
    cell = (grbl_cell if grbl else demo_cell)(arms__main__tool="torch", service__rate=500)
    result = run(
        """
        - move_pose: [500, 0, 45, 180, 0, 0]
        - fallback: [touch: {z: -5}, log: $failure.code]
        - touch: {z: -20, into: hit}
        - fallback: [touch: {z: -5}, log: $failure.code]
        - move_by: {z: 50}
        """,
        cell,
    )
    assert (result.status, result.log[0]) == ("success", "no_touch")
    assert result.log.count("no_touch") == 2
    assert result.blackboard["hit"][:2] == pytest.approx((500, 0), abs=0.2)
    assert result.blackboard["hit"].z == pytest.approx(30, abs=0.05)
