"""One mistake at a time, seeded into a good tree. Mistakes of form are in engine/test_tree_file.py."""

import pytest
from support import PLUGINS, ROOT

from bt_cell import Cell, Pose, action
from bt_cell.core.cell_file import load_cell
from bt_cell.engine.checking import Inputs, check_tree
from bt_cell.engine.registry import Registry


@action(tool="torch", uses=["arm", "reamer"], reaches=["at"])
async def ream(cell: Cell, at: Pose = Pose(500, 0, 200, 180)) -> None:  # noqa: B008
    await cell.arm.move_pose(at)


@action(uses=["reamer"])
async def spray(cell: Cell) -> None:
    await cell.sleep(1)


@action(reaches=["via"])
async def visit(cell: Cell, via: list[Pose]) -> None:
    for pose in via:
        await cell.arm.move_pose(pose)


CELL, REGISTRY = load_cell(ROOT / "config" / "demo.yaml").config, Registry([PLUGINS, ream, spray, visit])
WELD = "weld_segment: {from: [500, -30, 50, 180, 0, 0], to: [500, 30, 50, 180, 0, 0], schedule: fillet}"
GOOD = f"""\
params: {{lift: 80 mm, where: infeed}}
root:
  - change_tool: gripper
  - scan_station: {{station: $where, into: scan}}
  - detect: {{scan: $scan, label: bracket, into: parts}}
  - for_each:
      in: $parts
      as: part
      do:
        - approach: $part.pose
        - grip
        - move_by: {{z: $lift}}
        - subtree: {{file: place, with: {{station: fixture}}}}
        - log: placed
  - if: {{test: len($parts) > 0, then: {{log: some}}}}
  - change_tool: torch
  - parallel:
      - ream
      - set_output: lamp
  - reactive_sequence:
      - estop_clear
      - {WELD}
  - subtree: {{file: count.yaml, into: counted}}
  - log: $counted.n
  - move_joint: home
"""


@pytest.fixture
def check(write):
    write("count.yaml", "results: [n]\nroot: {set: {n: 1}}")
    return lambda text: check_tree(write("tree.yaml", text), REGISTRY, CELL, Inputs()).problems


def test_the_good_tree_gets_no_message(check):
    assert check(GOOD) == []


@pytest.mark.parametrize(
    "file", sorted([*ROOT.glob("trees/*.yaml"), ROOT / "config/starter/tree.yaml"]), ids=str
)
def test_a_bundled_tree_gets_no_message(file):
    assert check_tree(file, Registry([ROOT / "config/starter/plugins"]), CELL, Inputs()).problems == []


# The text that is replaced, what replaces it, the line that must be named, and words of the message.
@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("- grip\n", "- gripp\n", 11, "Did you mean 'grip'?"),
        ("label: bracket", "lable: bracket", 5, "Did you mean 'label'?"),
        ("params:", "param:", 1, "Did you mean 'params'?"),
        ("{z: $lift}", "{z: 1, z: 2}", 12, "'z'"),
        ("scan: $scan, ", "", 5, "needs 'scan'"),
        ("{z: $lift}", "{z: 5 s}", 12, "is a time"),
        ("lift: 80 mm", "lift: 80 deg", 12, "from $lift"),
        ("{z: $lift}", "{z: 5, speed: -1}", 12, "more than 0"),
        ("{z: $lift}", "{z: $lift + 2 s}", 12, "cannot join length and time"),
        ("{z: $lift}", "{z: $part.pose}", 12, "but the port takes length"),
        ("{z: $lift}", "{z: $lfit}", 12, "Did you mean 'lift'?"),
        ("$part.pose", "$part.pos", 10, "Did you mean 'pose'?"),
        ("$part.pose", "$parts.pose", 10, "pose"),
        ("$part.pose", "$part", 10, "but the port takes pose"),
        ("$part.pose", "offset($part.pose, w=3)", 10, "unknown argument 'w'"),
        ("scan: $scan", "scan: $where", 5, "scan"),
        ("in: $parts", "in: $scan", 7, "but the port takes list"),
        ("len($parts) > 0", "len($parts)", 15, "true or false"),
        ("len($parts) > 0", "lenn($parts) > 0", 15, "Did you mean 'len'?"),
        ("len($parts) > 0", "len($parts) = 0", 15, "Compare with =="),
        (", into: scan", "", 5, "$scan is never set"),
        ("log: some", "log: $part.label", 15, "not set on every path"),
        ("log: some", "log: $failure.code", 15, "$failure is set only"),
        ("log: placed", "log: $counted.n", 14, "not set on every path"),
        ("log: placed", "[force_success: {count: {into: n}}, log: $n]", 14, "not set on every path"),
        ("log: placed", "[fallback: [estop_clear, set: {n: 1}], log: $n]", 14, "not set on every path"),
        ("log: placed", "parallel: [count: {into: n}, log: $n]", 14, "not set on every path"),
        ("log: placed", "try: {do: {count: {into: n}}, finally: {log: $n}}", 14, "not set on every path"),
        ("log: placed", "[force_success: {set: {n: $parts.3}}, log: $n]", 14, "not set on every path"),
        ("log: placed", "set: {n: 1, m: $n}", 14, "reads all its ports before it writes"),
        ("log: placed", "[set: {name: a}, log: $name]", 14, "'name' names the node"),
        ("log: placed", "if: {watch: true, test: grip, then: []}", 14, "cannot be a watched test"),
        ("log: placed", "[set: {p: pose('fixture')}, wait: $p.z]", 14, "length"),
        ("$counted.n", "$counted.m", 24, "'m'"),
        ("$counted.n", "$n", 24, "$n is never set"),
        ("where: infeed", "where: infed", 4, "Did you mean 'infeed'?"),
        ("change_tool: torch", "change_tool: toch", 16, "Did you mean 'torch'?"),
        ("move_joint: home", "move_joint: hom", 25, "Did you mean 'home'?"),
        ("schedule: fillet", "schedule: filet", 22, "Did you mean 'fillet'?"),
        ("set_output: lamp", "set_output: lmap", 19, "Did you mean 'lamp'?"),
        ("file: count.yaml", "file: cuont.yaml", 23, "no such file"),
        ("file: count.yaml", "file: tree.yaml", 23, "in a circle"),
        ("{station: fixture}", "{}", 13, "needs the parameter 'station'"),
        ("{station: fixture}", "{station: fixture, height: 3}", 13, "'height'"),
        ("to: [500, 30", "to: [5000, 30", 22, "reach"),
        ("move_joint: home", "move_joint: [999, 0, 0, 0, 0, 0]", 25, "outside -170 to 170"),
        ("move_joint: home", "move_pose: offset('fixture', x=3 m)", 25, "reach"),
        ("- ream", "- ream: [0, 4000, 0, 180, 0, 0]", 18, "reach"),
        ("set_output: lamp", "move_joint: home", 19, "(line 18) both command the arm 'main'"),
        ("set_output: lamp", "spray", 19, "both command the reamer"),
        ("- ream", "- set_output: {output: lamp, value: false}", 19, "both command the output"),
        ("change_tool: torch", "log: oops", 22, "needs the torch, but the gripper is still mounted (line 3)"),
        ("change_tool: torch", "log: oops", 18, "'ream' needs the torch"),
        ("change_tool: gripper", "change_tool: torch", 11, "the torch is still mounted (line 3)"),
        ("move_joint: home", "release", 25, "the torch is still mounted (line 16)"),
        ("move_joint: home", "[change_tool: none, grip]", 25, "no tool is mounted (line 25)"),
    ],
)
def test_an_error_is_found_at_its_line(check, old, new, line, words):
    assert GOOD.count(old) == 1
    problems = check(GOOD.replace(old, new))
    assert any((p.place.line, p.warning) == (line, False) and words in p.message for p in problems), problems


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("log: placed", "change_tool: torch", 11, "the torch may still be mounted (line 14)"),
        ("change_tool: torch", "fallback: [input_is: clamped, change_tool: torch]", 22, "may still be"),
        ("change_tool: torch", "force_success: {change_tool: torch}", 22, "may"),
        ("log: placed", "switch: {on: where, cases: {a: []}}", 14, "A key is written with $"),
        ("- estop_clear", "- move_joint: home", 21, "would start again on every tick"),
    ],
)
def test_what_may_go_wrong_is_a_warning(check, old, new, line, words):
    problems = check(GOOD.replace(old, new))
    assert all(problem.warning for problem in problems)
    assert any(p.place.line == line and words in p.message for p in problems), problems


def test_the_tool_is_followed_into_a_subtree(check):
    problems = check(GOOD.replace("move_joint: home", "subtree: {file: place, with: {station: outfeed}}"))
    assert [(p.place.file.endswith("place.yaml"), "tree.yaml:16" in p.message) for p in problems] == [
        (True, True)
    ]


@pytest.mark.parametrize(
    "node",
    [
        f"[fallback: [tool_is: torch, change_tool: torch], {WELD}]",
        f"guard: {{while: {{tool_is: torch}}, do: {{{WELD}}}}}",
        f"retry: {{do: [change_tool: torch, {WELD}], recover: {{change_tool: gripper}}}}",
        "[if: {test: estop_clear, then: {set: {n: 1}}, else: {set: {n: 2}}}, log: $n]",
        f"[parallel: {{finish_all: true, do: [change_tool: torch, wait: 1]}}, {WELD}]",
        f"[sequence: {{remember: true, do: [change_tool: gripper, change_tool: torch]}}, {WELD}]",
        "visit: [fixture, outfeed]",
        "[fallback: [count: {into: n}, set: {n: 0}], log: $n]",
        "[parallel: [count: {into: n}, count: {into: m}], log: $n $m]",
        "reactive_fallback: [estop_clear, [input_is: clamped, move_joint: home]]",
    ],
)
def test_what_is_right_on_every_path_gets_no_message(check, node):
    either_tool = "if: {test: estop_clear, then: {change_tool: gripper}, else: {change_tool: torch}}"
    assert check(f"root:\n  - {either_tool}\n  - {node}\n") == []


def test_a_bad_argument_names_the_call_too(check):
    (problem,) = check(GOOD.replace("station: fixture", "station: fixtrue"))
    assert problem.message.endswith("tree.yaml:13.)")
