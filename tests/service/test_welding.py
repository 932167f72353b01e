import numpy as np
import pytest
from support import SEAM, demo_cell, off_line

TORCH = demo_cell(arms__main__tool="torch", service__rate=1000)
WELD = f"weld_segment: {{name: seam, {SEAM}, speed: 20}}"
READY = "move_pose: [500, -30, 50, 180, 0, 0]"


def test_a_weld_is_gas_then_arc_then_constant_speed_then_post_flow(run):
    assert run(f"weld_segment: {{{SEAM}, schedule: fillet}}", TORCH).status == "success"
    trace = run.trace()
    gas, arc = trace.t[trace.gas == 1], trace.t[trace.arc == 1]
    lit = trace.xyz[trace.arc == 1]
    speed = np.linalg.norm(np.diff(lit, axis=0), axis=1) * 1000
    assert (arc[0] - gas[0], gas[-1] - arc[-1]) == pytest.approx((0.5, 0.5), abs=0.003)
    assert off_line(lit, [500, -30, 50], [500, 30, 50]) < 0.001
    assert [*lit[0], *lit[-1]] == pytest.approx([500, -30, 50, 500, 30, 50], abs=1e-4)
    assert speed[200:-100] == pytest.approx(8, rel=0.001)
    assert not trace.moving[(trace.gas == 1) & (trace.arc == 0)].any()
    assert trace.xyz[-1] == pytest.approx([500, 30, 80])


@pytest.mark.parametrize("delay", [1.5, 1.52, 1.54])
def test_the_arc_is_out_200_ms_after_the_last_heartbeat_and_the_arm_brakes_on_the_seam(run, delay):
    result = run(f"[{READY}, {WELD}]", TORCH, faults=[f"tick_hang@seam+{delay}"])
    trace, world = run.trace(), result.world
    assert (result.status, result.reason.code, result.reason.node) == ("stopped", "heartbeat_lost", "seam")
    assert world.arc_out_at - world.last_heartbeat_at == pytest.approx(0.2, abs=1e-6)
    after = trace.t >= world.arc_out_at
    assert not trace.arc[after].any()
    assert trace.t[trace.gas == 1][-1] - world.arc_out_at == pytest.approx(0.5, abs=0.002)
    assert off_line(trace.xyz[after], [500, -30, 50], [500, 30, 50]) < 0.001
    assert 0 < np.ptp(trace.xyz[after, 1]) < 1
    assert trace.keeps(120, 400, 4000)


def test_a_halt_puts_the_arc_out_in_the_next_cycle_and_latches_nothing(run):
    result = run(
        f"[{READY}, log: go, fallback: [timeout: {{after: 1.5, do: {{{WELD}}}}}, change_tool: gripper]]",
        TORCH,
    )
    trace = run.trace()
    assert result.status == "success"
    assert trace.t[trace.arc == 1][-1] - trace.t[trace.gas == 1][0] < 1.5
    assert not trace.gas[trace.mode == "changeover"].any()


@pytest.mark.parametrize(
    ("ports", "code", "words"),
    [
        ("from: [500, 0, 50, 180, 0, 0], to: [1500, 0, 50, 180, 0, 0]", "out_of_reach", "cannot follow"),
        ("from: [500, 0, 50, 180, 0, 0], to: [500, 0, 50, 180, 0, 30]", "seam_too_short", "apart"),
        ("from: [500, 0, 50, 180, 0, 0], to: [500, 60, 20, 180, 0, 0]", "collision", "table"),
        (f"{SEAM}, speed: 0.008", "too_slow", "Is the unit right?"),
        (f"{SEAM}, speed: 5 m/s", "too_fast", "allows at most"),
    ],
)
def test_a_weld_that_cannot_be_finished_is_never_begun(run, ports, code, words):
    reason = run(f"weld_segment: {{{ports}}}", TORCH, proved=False).reason
    assert reason.code == code
    assert words in reason.message
    assert not run.trace().moving.any() and not run.trace().gas.any()


def test_no_schedule_is_guessed(run):
    cell = demo_cell(arms__main__tool="torch", schedules__thin={"current": 60})
    assert run(WELD, cell).reason.code == "no_schedule"


BOWED = [[500 + 3 * np.sin(a), -60 + 120 * a / np.pi, 50 + np.sin(a)] for a in np.linspace(0, np.pi, 25)]


@pytest.mark.parametrize(("track", "worst"), [(True, (0, 0.3)), (False, (3, 6))])
def test_tracking_follows_a_bowed_seam_that_starts_beside_its_line(run, track, worst):
    seam = np.add(BOWED, [1.5, 0, 0])
    cell = demo_cell(arms__main__tool="torch", sim__seams=[{"points": seam.tolist()}], service__rate=250)
    ports = f"from: [500, -60, 50, 180, 0, 0], to: [500, 60, 50, 180, 0, 0], track: {track}"
    result = run(f"[weld_segment: {{{ports}}}, move_joint: home]", cell)
    (bead,) = np.array(result.world.beads)
    beside = [bead[:, axis] - np.interp(bead[:, 1], seam[:, 1], seam[:, axis]) for axis in (0, 2)]
    assert result.status == "success"
    assert worst[0] < np.hypot(*beside).max() < worst[1]


@pytest.mark.parametrize(("end", "status", "lit"), [(-200, "failure", False), (0, "stopped", True)])
def test_a_tracked_weld_ends_where_the_seam_is_lost(run, end, status, lit):
    cell = demo_cell(arms__main__tool="torch", sim__seams=[{"points": [[500, -300, 50], [500, end, 50]]}])
    result = run(f"weld_segment: {{{SEAM}, track: true}}", cell)
    assert (result.status, result.reason.code, run.trace().arc.any()) == (status, "seam_lost", lit)
    assert run.trace().xyz[-1, 1] < 12


def test_tracking_needs_a_sensor(run):
    cell = demo_cell(arms__main__tool="torch", seam_sensor=None)
    assert run(f"weld_segment: {{{SEAM}, track: true}}", cell).reason.code == "no_seam_sensor"
