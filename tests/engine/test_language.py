"""Expressions, the control nodes beyond the basic ones, results, mocks and questions."""

import numpy as np
import pytest
from support import SMALL_CELL

from bt_cell import Cell, Pose, action

PARAMS = "params: {n: 3, gap: 2 cm, v: 10 mm/s, names: [a, b], box: {size: [4, 5]}, p: [1, 2, 3, 0, 0, 90]}\n"


def evaluate(expression):
    return f"{PARAMS}root:\n  set:\n    x: |-\n      {expression}\n"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("$n + 2 * -$n % 4", 5),
        ("$gap / $v", 2),
        ("$gap + 1 in", 45.4),
        ("1 < $n <= 3 and not $n == 2", True),
        ("$gap == 20 mm", True),
        ("'b' in $names", True),
        ("$names[$n - 2]", "b"),
        ("$box.size.1 + len($names)", 7),
        ("'big' if $n > 2 else 1 / 0", "big"),
        ("text('part_', $n)", "part_3"),
        ("max($box.size) + min(1, abs(-7)) + round(1.6)", 8),
        ("$names + ['c']", ["a", "b", "c"]),
        ("= 2 * 3", 6),
        ("= 0.3 / 0.1 <= 3 and 0.1 + 0.2 <= 0.3 and 0.3 % 0.1 == 0", True),
        ("= '007' != '7' and '5A' in ['5m', '5A'] and $gap == '20 mm'", True),
        ("pose($p) == $p", True),
        ("= 10 deg / 5 deg/s + 1 / 2 Hz", 2.5),
        ("offset($p, x=1 cm)", Pose(11, 2, 3, 0, 0, 90)),
        ("tool_offset($p, x=10)", Pose(1, 12, 3, 0, 0, 90)),
        ("in_frame($p, [0, 5, 0, 0, 0, -45])", Pose(-4, 2, 3, 0, 0, 45)),
        ("in_frame(inverse($p), $p)", Pose()),
        ("distance($p, offset($p, x=3, y=4))", 5),
    ],
)
def test_an_expression_has_its_value(run, expression, value):
    assert run(evaluate(expression)).blackboard["x"] == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("= __import__('os').system('true')", "has only"),
        ("$n.__class__", "__class__"),
        ("= [x for x in $names]", "has only"),
        ("$n ** 9", "has only"),
        ("$n && true", "Write 'and', 'or' and 'not'"),
        ("$n + m", "Write $m for a key"),
        ("= 1/2 in", "would divide by the unit too"),
        ("$gap * $gap", "cannot join length and length"),
        ("$gap / 2 A", "cannot join length and current"),
        ("max($gap, 2 s)", "cannot join length and time"),
        ("$n + 1e999", "too large"),
        ("offset($p, x=1, x=2)", "twice"),
        ("$n / 0", "division by zero"),
        ("$names[5]", "5"),
        ("$names + 1", "not a number"),
        ("$n" + " + 1" * 600, "at most 2000 characters"),
    ],
)
def test_a_bad_expression_is_refused(refused, expression, words):
    assert words in refused(evaluate(expression))


def test_an_expression_that_breaks_in_mid_run_fails_its_node(run):
    reason = run("[offloads: {into: n}, invert: 1 / ($n - 6) > 0]").reason
    assert (reason.code, reason.message) == ("bad_expression", "division by zero")


def step(id, ticks=0, then="succeed"):
    return f"{{step: {{id: {id}, ticks: {ticks}, then: {then}}}}}"


@pytest.mark.parametrize(
    ("tree", "status", "log"),
    [
        ("[set: {n: 0}, while: {test: $n < 2, do: [set: {n: $n + 1}, log: $n]}]", "success", "1 2"),
        ("while: {test: true, do: fail}", "failure", ""),
        ("switch: {on: 2, cases: {1: {log: a}, 2: {log: b}}, default: {log: c}}", "success", "b"),
        ("[set: {t: = 2 mm + 1 mm}, switch: {on: $t, cases: {3 s: fail, 3 mm: {log: a}}}]", "success", "a"),
        ("[set: {t: 3.0}, switch: {on: $t, cases: {2.5: fail, 3.0: {log: a}}}]", "success", "a"),
        ("repeat: {times: = 0.3 / 0.1, do: {log: a}}", "success", "a a a"),
        ("try: {do: [], finally: [log: $failure.code, log: clean]}", "success", "none clean"),
        ("if: {watch: true, test: {delay: {after: 1, do: []}}, then: {log: a}}", "failure", ""),
        ("ask: {question: q, choices: [a], default: b}", "failure", ""),
        ("switch: {on: no, cases: {yes: {log: a}}, default: {log: c}}", "success", "c"),
        ("[invert: fail, force_success: fail, force_failure: {log: a}]", "failure", "a"),
        ("invert: {step: {id: a, then: raise}}", "failure", "start a end a"),
        ("parallel: [delay: {after: 0.05, do: {log: b}}, [wait: 0.04, log: a]]", "success", "a b"),
        ("repeat: {times: 3, do: [run_once: {log: a}, log: b]}", "success", "a b b b"),
        ("repeat: {times: 4, do: {round_robin: [log: a, fail, log: c]}}", "success", "a c a c"),
        ("round_robin: [fail, fail]", "failure", ""),
        ("pipeline: [rate: {hz: 10, do: {log: plan}}, wait: 0.25]", "success", "plan plan plan"),
        (
            f"parallel: {{successes: 1, do: [fail, {step('a', 9)}, wait: 0.02]}}",
            "success",
            "start a halt a clean a",
        ),
        (f"parallel: {{successes: 2, do: [fail, fail, {step('a')}]}}", "failure", ""),
        (f"parallel: {{finish_all: true, do: [fail, {step('a', 2)}]}}", "failure", "start a end a"),
        ("retry: {sequence: {remember: true, do: [log: a, after: 0.02]}}", "success", "a"),
        (
            f"if: {{watch: true, test: {{before: 0.02}}, then: {step('a', 9)}, else: {{log: b}}}}",
            "success",
            "start a halt a clean a b",
        ),
        ("retry: {do: {fail: {code: jam}}, on: {jam: {log: a}}, recover: {log: b}}", "failure", "a a"),
        ("retry: {do: {fail: {code: slip}}, on: {jam: {log: a}}, recover: {log: b}}", "failure", "b b"),
        ("retry: {do: [log: a, fail: {code: slip}], on: {jam: {log: b}}}", "failure", "a"),
    ],
)
def test_a_control_node_does_what_its_help_says(run, tree, status, log):
    result = run(tree)
    assert (result.status, " ".join(line for line in result.log if "\n" not in line)) == (status, log)


def test_a_subtree_gives_back_its_results_and_nothing_else(run, write):
    write("area.yaml", "params: {side: }\nresults: [area]\nroot: {set: {area: $side * $side, n: 0}}")
    result = run("[set: {n: 3}, subtree: {file: area.yaml, with: {side: $n}, into: got}]")
    assert result.blackboard == {"n": 3, "got": {"area": 9}}


def test_a_result_must_be_set_whenever_the_subtree_succeeds(refused, write):
    write("area.yaml", "results: [area]\nroot: {if: {test: estop_clear, then: {set: {area: 1}}}}")
    assert refused("subtree: area.yaml").startswith("area.yaml:1:11: $area is not set on every path")


EXTERNAL = """
external:
  inspect: {ports: {depth: length, note: text?}, result: number}
root:
  fallback: [[inspect: {depth: 2 cm, into: score}, log: scored $score], log: rejected]
"""


def test_a_declared_leaf_runs_mocked_until_its_plugin_exists(run, refused):
    @action
    def inspect(cell: Cell, depth: float | str) -> float:
        return 7

    assert run(EXTERNAL, mocks={"inspect": "success"}).log == ("scored 0",)
    assert run(EXTERNAL, mocks={"*": "failure"}).log == ("rejected",)
    assert run(EXTERNAL, plugins=[inspect]).log == ("scored 7",)
    assert "add --mock inspect=success" in refused(EXTERNAL)
    assert "is a time" in refused(EXTERNAL.replace("2 cm", "2 s"), mocks={"*": "success"})
    assert "Did you mean 'inspect'?" in refused(EXTERNAL, mocks={"inspcet": "success"})


def test_a_mocked_move_moves_nothing(run):
    assert run("move_by: {name: lift, z: 50}", mocks={"lift": "success"}).status == "success"
    assert not run.trace().moving.any()


def test_mocks_are_refused_on_a_real_cell(refused, hardware, tmp_path):
    assert "--mock" in refused("estop_clear", cell=hardware, fast=False, mocks={"estop_clear": "success"})
    assert not (tmp_path / "opened").exists()


def test_ask_repeats_its_question_until_the_answer_is_a_choice(run):
    tree = "ask: {question: Which, choices: [left, right], into: side}"
    assert run(tree, answers=["up", "right"]).blackboard == {"side": "right"}
    assert run(tree).reason.code == "no_answer"
    assert run(tree.replace("into", "default: left, into")).blackboard == {"side": "left"}


def test_the_pytest_fixture_runs_a_leaf_on_the_virtual_clock(run_tree, write):
    @action
    async def soak(cell: Cell) -> str:
        await cell.sleep(2)
        return "done"

    result = run_tree("soak: {into: state}", plugins=[soak], cell=write("cell.yaml", SMALL_CELL))
    assert (result.time_s, result.blackboard) == (2, {"state": "done"})


def test_a_plugin_may_give_numpy_numbers(run):
    @action
    def tally(cell: Cell) -> dict:
        return {"n": np.int64(2)}

    assert run("[tally: {into: a}, repeat: {times: $a.n, do: {log: x}}]", plugins=[tally]).log == ("x", "x")


def test_mocks_that_are_no_mapping_are_refused(refused):
    assert "mocks is a mapping" in refused("wait: 1", mocks=["wait=success"])
