import numpy as np
import pytest
from support import ARMS, PICK, Reference, arm_cell, demo_cell, grbl_cell, off_line

from bt_cell import Pose, action
from bt_cell.link import messages as m

START = "- move_pose: [500, -100, 300, 180, 0, 0]\n"
CELL = demo_cell(service__rate=500)


def speeds_of(trace):
    return np.linalg.norm(np.diff(trace.xyz, axis=0), axis=1) / (trace.t[1] - trace.t[0])


def wandering(place, every=0.01):
    """A leaf that keeps `$target` at `place(t)`, and notes how far the TCP is from where it really is."""

    @action(writes=["target", "errors"])
    async def wander(cell):
        began, errors = cell.now, cell.blackboard.setdefault("errors", [])
        for tick in range(10**9):
            if tick % round(every * 100) == 0:
                cell.blackboard["target"] = Pose(*place(cell.now - began))
            errors.append(np.linalg.norm(np.subtract(cell.arm.state.pose, place(cell.now - began))[:3]))
            await cell.sleep(0)

    return wander


def chase(run, place, ports, cell=CELL, every=0.01, start=START):
    tree = f"{start}- parallel: {{successes: 1, failures: 1, do: [wander, follow: {{to: $target, {ports}}}]}}"
    result = run(tree, cell, plugins=[wandering(place, every)], proved=False)
    return result, np.array(result.blackboard["errors"])


@pytest.mark.parametrize(
    ("ports", "every"), [("velocity: [0, 80, 0]", 0.01), ("speed: 250", 0.01), ("speed: 250", 0.1)]
)
def test_feed_forward_leaves_no_lag_behind_a_conveyor(run, ports, every):
    result, errors = chase(
        run, lambda t: [500, -60 + 80 * t, 280, 180, 0, 0], f"seconds: 3.5, {ports}", every=every
    )
    assert result.reason is None and run.trace().keeps(120, 400, 4000)
    assert errors[200:340].max() < 0.05  # without it, 80 mm/s over a gain of 5 would be 16 mm


def test_a_target_that_jumps_in_mid_move_is_followed_without_a_stop(run):
    def place(t):
        return [500, 150, 300, 180, 0, 0] if t < 0.5 else [600, 50, 350, 170, 10, 30]

    result, _ = chase(run, place, "within: 0.05", start=START + "- wait: 0.1\n")
    trace = run.trace()
    assert result.reason is None and trace.keeps(120, 400, 4000)
    assert [*trace.xyz[-1], *trace.angles[-1]] == pytest.approx(place(1), abs=0.05)
    going = speeds_of(trace)[np.flatnonzero(np.abs(trace.xyz - [500, -100, 300]).max(axis=1) < 1e-6)[-1] :]
    assert going[100:400].min() > 100 and going.max() < 250


@pytest.mark.parametrize("name", ["ours", "panda", "cr7"])
def test_any_arm_follows_a_circle_within_its_limits(run, name):
    reference = Reference(*ARMS[name][:2])
    centre = np.array(reference.pose(ARMS[name][2]))
    result, errors = chase(
        run,
        lambda t: np.add(centre, [40 * np.cos(t), 40 * np.sin(t), 0, 0, 0, 0]),
        "seconds: 3",
        arm_cell(name),
        start="",
    )
    assert result.reason is None and errors[150:290].max() < 0.5
    assert run.trace().keeps(*(reference.velocity * k for k in (1, 2.5, 25)))


def test_it_runs_for_longer_than_a_ruckig_profile_can(bench):
    cell = bench(demo_cell())
    here = cell.arm.drive.pose
    ticket = cell.client.send(
        m.Follow(arm="main", to=here, velocity=(0, 0.01, 0), at=cell.core.now, speed=250)
    )
    cell.wait(0.1)
    pursuit = cell.arm.drive.trajectory
    for _ in range(80):  # in steps of 100 s, each followed by enough cycles to catch up
        pursuit.time += 100
        for _ in range(20):
            joints = pursuit.advance(0.01, 1.0)
    assert not cell.client.is_done(ticket) and pursuit.refusal is None
    assert cell.arm.drive.pose_at(joints).y == pytest.approx(here.y + 0.01 * pursuit.time, abs=1)


@pytest.mark.parametrize(
    ("velocity", "change", "code", "words"),
    [
        ([0, 0, -200], {}, "collision", "the tool 'gripper' would hit the obstacle 'table'"),
        (
            [0, 200, 0],
            {"safety__workspace": {"box": [2000, 300, 2000], "at": [0] * 6}},
            "zone",
            "leave the workspace",
        ),
        ([200, 0, 0], {}, "out_of_reach", "cannot follow its target beyond"),
        ([-200, 40, 0], {"obstacles": {}, "collisions__allowed": [["*", "*"]]}, "joint_limit", "would be at"),
    ],
)
def test_it_stops_short_of_what_it_may_not_reach(run, velocity, change, code, words):
    tree = START + f"- follow: {{to: [500, -100, 300, 180, 0, 0], velocity: {velocity}, seconds: 20}}"
    result, trace = run(tree, demo_cell(service__rate=500, **change)), run.trace()
    assert (result.status, result.reason.code, words in result.reason.message) == ("failure", code, True)
    assert trace.keeps(120, 400, 4000) and trace.xyz[:, 2].min() > 39 and trace.xyz[:, 1].max() <= 150
    first = np.flatnonzero(np.abs(trace.xyz - [500, -100, 300]).max(axis=1) < 1e-6)[-1]
    assert off_line(trace.xyz[first:], trace.xyz[first], trace.xyz[first] + np.multiply(velocity, 20)) < 5


def test_a_target_that_is_too_fast_for_the_cap_is_not_caught(run):
    tree = "follow: {to: [500, 0, 500, 180, 0, 0], velocity: [0, 150, 0], within: 1, seconds: 2}"
    assert run(tree, demo_cell(safety__tcp_speed=100)).reason.code == "not_caught"
    assert 90 < speeds_of(run.trace()).max() <= 100


def test_a_target_that_becomes_nonsense_brakes_the_arm_before_the_leaf_fails(run):
    result, _ = chase(run, lambda t: [500, 200 if t < 0.5 else np.nan, 300, 180, 0, 0], "seconds: 5")
    assert (result.status, result.reason.code) == ("failure", "bad_port")
    assert not run.trace().moving[-1] and run.trace().keeps(120, 400, 4000)


def test_it_grips_once_it_has_caught_up(run):
    tree = PICK.replace("approach: $parts.0.pose\n  - grip", "approach: offset($parts.0.pose, z=60)")
    result = run(
        tree + "  - follow: {to: $parts.0.pose, grip: true, part: bracket}\n  - holding_part", demo_cell()
    )
    assert result.reason is None and result.world.parts[0].held


def test_through_the_emulated_controller_it_rests_and_goes_on(run):
    def place(t):
        return [500, -100 + 50 * min(t, 1) + (30 if t > 4 else 0), 300, 180, 0, 0]

    result, errors = chase(run, place, "seconds: 7", grbl_cell())
    assert result.reason is None and errors[350:395].max() < 0.02 and errors[-20:].max() < 0.02


@pytest.mark.parametrize("ends", [{"within": 0.5}, {"seconds": 3}])
def test_a_pause_counts_neither_as_time_nor_as_being_near(bench, ends):
    cell = bench()
    here, began = cell.arm.drive.pose, cell.core.now
    ticket = cell.client.send(m.Follow(arm="main", to=here, velocity=(0, 5, 0), at=began, speed=250, **ends))
    cell.wait(0.03)
    cell.client.ask(m.Pause())
    cell.wait(10)
    cell.client.ask(m.Resume())
    assert cell.outcome(ticket) is None
    assert cell.arm.drive.pose.y == pytest.approx(5 * (cell.core.now - began), abs=1.5)
