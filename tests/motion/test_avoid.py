"""Ways round obstacles, judged on the trace by Pinocchio and coal."""

import sys

import numpy as np
import pytest
from judge_by_coal import CoalJudge
from support import ARM, Reference, arm_cell, demo_cell

from bt_cell.link import messages as m
from bt_cell.motion import planners

LIMITS = {"velocity": 120, "acceleration": 400, "jerk": 4000}
CLUTTER = {
    "floor": {"box": [3000, 3000, 20], "at": [0, 0, -12, 0, 0, 0]},
    "table": {"box": [500, 900, 30], "at": [600, 0, 200, 0, 0, 0]},
    "divider": {"box": [400, 1, 350], "at": [620, 0, 390, 0, 0, 0]},
    "shelf": {"box": [700, 300, 12], "at": [0, 600, 600, 0, 0, 0]},
    "screen": {"box": [2, 500, 700], "at": [-150, -620, 350, 0, 10, 30]},
    "post": {"cylinder": [[420, 420, 0], [420, 420, 1300]], "radius": 35},
    "pipe": {"capsule": [[300, -500, 800], [700, 100, 950]], "radius": 25},
    "lamp": {"sphere": [-450, 250, 750], "radius": 120},
    "crate": {"box": [300, 250, 400], "at": [-520, -50, 200, 0, 0, 20]},
    "drum": {"cylinder": [[350, -600, 0], [350, -600, 450]], "radius": 140},
}
GRIPPER = {
    "kind": "gripper",
    "tcp": [0, 0, 150, 0, 0, 0],
    "shape": [
        {"cylinder": [[0, 0, 0], [0, 0, 80]], "radius": 35},
        {"box": [20, 90, 70], "at": [0, 0, 115, 0, 0, 0]},
    ],
}
CELL = arm_cell("ours", limits=LIMITS, tool="hand", home=[0, -20, 40, 0, 0, 0]) | {
    "tools": {"hand": GRIPPER},
    "obstacles": CLUTTER,
}
POST = {"obstacles__post": {"box": [60, 60, 1000], "at": [500, 250, 500, 0, 0, 0]}}
PAST_THE_POST = "move_joint: {to: [60, 0, 0, 0, -60, 0], avoid: true}"


@pytest.mark.parametrize("count", [4, pytest.param(100, marks=pytest.mark.long)])
def test_moves_whose_direct_way_collides_are_planned_and_touch_nothing(bench, count):
    cell, judge = bench(CELL | {"service": {"rate": 500}}), CoalJudge(CELL)
    reference, chance = Reference(ARM, "tool0"), np.random.default_rng(count)
    rows, cycle = [], cell.service.cycle
    cell.service.cycle = lambda now: (cycle(now), rows.append(cell.world.arms["main"].joints))
    least, detours = np.inf, []
    while len(detours) < count:
        start = np.array(cell.world.arms["main"].joints)
        goal = chance.uniform(np.maximum(reference.lower, -180), np.minimum(reference.upper, 180))
        if judge.clearance(goal) < 8 or not any(judge.collides(q) for q in np.linspace(start, goal, 100)):
            continue
        rows[:] = [start] * 3
        if len(detours) % 2:
            command = m.MoveJoint(arm="main", to=goal.tolist(), avoid=True)
        else:
            command = m.MovePose(arm="main", to=reference.pose(goal, tcp=150), avoid=True)
        ticket = cell.client.send(command)
        cell.wait(120, until=lambda ticket=ticket: cell.client.is_done(ticket))
        assert ticket.error is None, (len(detours), ticket.error)
        path = np.array(rows)
        assert reference.transform(path[-1]) == pytest.approx(reference.transform(goal), abs=1e-5)
        for order, limit in enumerate(LIMITS.values(), 1):
            assert np.abs(np.diff(path, order, axis=0)).max() * 500**order < limit * 1.0001
        assert not any(judge.collides(joints) for joints in path)
        least = min(least, *(judge.clearance(joints) for joints in path[::10]))
        detours.append(np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / np.linalg.norm(path[-1] - start))
    print(f"\nleast clearance {least:.2f} mm; times the direct length: {np.percentile(detours, [50, 100])}")
    assert least > 4.5  # the margin is 5 mm
    assert np.median(detours) < 1.6


def test_without_avoid_the_same_move_is_refused_and_with_it_is_repeatable(run):
    assert run(PAST_THE_POST.replace("true", "false"), demo_cell(**POST)).reason.code == "collision"
    traces = []
    for _ in range(2):
        assert run(PAST_THE_POST, demo_cell(**POST, safety__tcp_speed=250)).reason is None
        traces.append(run.trace())
    assert np.array_equal(traces[0].q, traces[1].q)
    assert 240 < np.linalg.norm(np.diff(traces[0].xyz, axis=0), axis=1).max() * 100 <= 250
    assert np.diff(np.r_[traces[0].moving, False]).sum() == 2, "it stopped on its way"


def test_a_target_in_an_obstacle_or_behind_a_wall_is_refused(run):
    result = run(PAST_THE_POST.replace("60, 0", "27, 0", 1), demo_cell(**POST))
    assert result.reason.code == "collision" and "at the target" in result.reason.message
    bars = [
        {"box": [1500, 10, 2000], "at": [950, 150, 1000, 0, 0, 0]},
        {"box": [2000, 2000, 10], "at": [0, 0, 860, 0, 0, 0]},
    ]
    result = run(PAST_THE_POST, demo_cell(obstacles__cage=bars, planning__timeout=0.2))
    assert (result.reason.code, run.trace().moving.any()) == ("no_path", False)


@pytest.fixture
def planner(write, tmp_path, monkeypatch):
    """Install a planner whose body is given."""

    def install(body):
        write("site/mine-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
        write("site/mine-1.dist-info/entry_points.txt", "[bt_cell.planners]\nmine = my_planner:plan\n")
        write("site/my_planner.py", body if "import" in body else f"def plan(problem):\n    return {body}\n")
        monkeypatch.syspath_prepend(tmp_path / "site")
        return demo_cell(**POST, planning__planner="mine")

    yield install
    sys.modules.pop("my_planner", None)
    planners.load_planner.cache_clear()


def test_a_planner_is_a_plugin(run, planner):
    cell = planner("[problem.start, *([a, -40, 60, 0, -60, 0] for a in (0, 60)), problem.goals[0]]")
    assert run(PAST_THE_POST, cell).status == "success"
    assert run.trace().q[:, 1].min() < -3


@pytest.mark.parametrize(
    ("way", "words"),
    [
        ("[problem.start, problem.goals[0]]", "is not clear"),
        ("[problem.start, problem.start]", "does not lead from the start to a goal"),
        ("[problem.start, [0, -95, 0, 0, 0, 0], problem.goals[0]]", "passes a joint's limit"),
        ("[problem.start, [float('nan')] * 6, problem.goals[0]]", "passes a joint's limit"),
        ("1 / 0", "division by zero"),
    ],
)
def test_a_planners_word_is_not_taken(run, planner, way, words):
    reason = run(PAST_THE_POST, planner(way)).reason
    assert (reason.code, words in reason.message, run.trace().moving.any()) == ("planner_failed", True, False)


def test_a_planner_that_is_missing_is_reported_before_the_run(refused, planner):
    assert "tree.yaml:2:50: 'avoid': the planner 'mine' cannot be loaded" in refused(
        PAST_THE_POST, cell=planner("import not_installed")
    )
    assert "unknown planner 'opml'. Did you mean 'ompl'?" in refused(
        PAST_THE_POST, cell=demo_cell(planning__planner="opml")
    )


def test_a_link_that_is_always_near_something_does_not_keep_a_way_from_being_found(run):
    collar = {"box": [20, 20, 20], "at": [-97, 0, 200, 0, 0, 0]}  # 2 mm from the shoulder
    assert run(PAST_THE_POST, demo_cell(**POST, obstacles__collar=collar)).reason is None
