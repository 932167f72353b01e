import pytest


def said(result):
    return ", ".join(line for line in result.log if "\n" not in line)


@pytest.mark.parametrize(
    ("tree", "status", "events"),
    [
        ("[step: a, step: b]", "success", "start a, end a, start b, end b"),
        ("[]", "success", ""),
        ("[step: {id: a, then: x}, step: b]", "failure", "start a, end a"),
        ("fallback: [step: {id: a, then: x}, step: b, step: c]", "success", "start a, end a, start b, end b"),
        ("fallback: {name: f, do: [fail]}", "failure", ""),
        ("fallback: []", "failure", ""),
        ("parallel: [step: {id: a, ticks: 2}, step: b]", "success", "start a, start b, end b, end a"),
        ("parallel: [step: {id: a, ticks: 5}, fail, step: c]", "failure", "start a, halt a, clean a"),
        ("repeat: {times: 2, do: {step: a}}", "success", "start a, end a, start a, end a"),
        ("repeat: {times: 0, do: {step: a}}", "success", ""),
        ("repeat: {times: 5, do: {step: {id: a, then: x}}}", "failure", "start a, end a"),
        ("repeat: {times: forever, do: [before: 0.02, log: x]}", "failure", "x, x"),
        ("for_each: {in: [], do: {step: a}}", "success", ""),
        ("for_each: {in: [1, null, b], as: v, do: {log: $v}}", "success", "1, null, b"),
        ("if: {test: {before: 1}, then: {log: yes}, else: {log: no}}", "success", "yes"),
        ("if: {test: false, then: {log: yes}, else: {log: no}}", "success", "no"),
        ("if: {test: {after: 1}, then: {log: yes}}", "success", ""),
        ("if: {test: {before: 0.01}, then: {step: {id: a, ticks: 3}}}", "success", "start a, end a"),
        ("if: {test: $unset, then: {log: yes}, else: {log: no}}", "failure", ""),
        ("[set: {go: true}, if: {test: $go, then: {log: yes}}]", "success", "yes"),
        ("guard: {while: {after: 1}, do: {step: a}}", "failure", ""),
        (
            "guard: {while: {before: 0.03}, do: {step: {id: a, ticks: 3}}}",
            "failure",
            "start a, halt a, clean a",
        ),
        ("guard: {while: {before: 0.03}, do: {step: {id: a, ticks: 2}}}", "success", "start a, end a"),
        ("timeout: {after: 30 ms, do: {step: {id: a, ticks: 3}}}", "failure", "start a, halt a, clean a"),
        ("timeout: {after: 30 ms, do: {step: {id: a, ticks: 2}}}", "success", "start a, end a"),
        ("retry: {attempts: 2, do: [log: a, fail], recover: {log: r}}", "failure", "a, r, a"),
        ("retry: {attempts: 1, do: [log: a, fail], recover: {log: r}}", "failure", "a"),
        ("retry: {attempts: 9, do: [log: a, after: 0.02], recover: {log: r}}", "success", "a, r, a"),
        ("retry: {attempts: 9, do: [log: a, fail], recover: fail}", "failure", "a"),
        ("try: {do: {log: a}, finally: {step: {id: f, ticks: 2}}}", "success", "a, start f, end f"),
        ("try: {do: fail, finally: {log: f}}", "failure", "f"),
        ("try: {do: {log: a}, finally: fail}", "failure", "a"),
        ("reactive_sequence: [before: 0.02, step: {id: a, ticks: 9}]", "failure", "start a, halt a, clean a"),
        ("reactive_fallback: [after: 0.02, step: {id: a, ticks: 9}]", "success", "start a, halt a, clean a"),
        (
            "reactive_sequence: [step: a, step: {id: b, ticks: 1}]",
            "success",
            "start a, end a, start b, start a, end a, end b",
        ),
    ],
)
def test_control_nodes(run, tree, status, events):
    result = run(tree, proved="$unset" not in tree)
    assert (result.status, said(result)) == (status, events)
    assert (result.reason is None) == (status == "success")


def test_time_is_the_runs_own(run):
    assert run("[wait: 1.5 min, wait: 250 ms]").time_s == 90.25


def test_a_reason_has_the_leafs_place(run):
    reason = run("""
    root:
      - log: hello
      - retry:
          do:
            step: {name: the step, id: a, then: jammed}
    """).reason
    assert (reason.code, reason.message, reason.node, reason.line) == ("jammed", "a gave up", "the step", 6)
    assert reason.file.endswith("tree.yaml")


def test_a_guard_names_the_condition_that_was_false(run):
    reason = run("guard: {while: [heartbeat_ok, {mode_is: welding}], do: {wait: 1}}").reason
    assert (reason.code, reason.node, reason.message) == (
        "condition_false",
        "mode_is",
        "'mode_is: welding' is false",
    )


def test_a_tree_branches_on_the_reason(run):
    result = run("""
    fallback:
      - fail: {message: it stuck, code: stuck}
      - [failed_with: empty, log: wrong branch]
      - [failed_with: stuck, log: "$failure.message on line $failure.line"]
    """)
    assert (result.status, result.log) == ("success", ("it stuck on line 3",))


def test_a_failure_that_no_branch_handles_keeps_its_reason(run):
    assert run("fallback: [fail: {code: stuck}, [failed_with: empty, log: x]]").reason.code == "stuck"


def test_parallel_branches_each_see_their_own_failure(run):
    branch = "fallback: [fail: {{code: {}}}, [wait: 0.1, log: $failure.code]]"
    assert run(f"parallel: [{branch.format('a')}, {branch.format('b')}]").log == ("a", "b")


def test_a_failed_recovery_reports_both_failures(run):
    reason = run("retry: {do: {fail: {message: first, code: a}}, recover: {fail: second}}").reason
    assert (reason.code, reason.message) == ("a", "first; then the recovery failed: second")


def test_a_subtree_has_a_blackboard_of_its_own(run, write):
    write("lib/inner.yaml", "params: {a: 1, b: 2}\nroot: [log: $a $b, set: {b: 9, x: 9}, subtree: last.yaml]")
    write("lib/last.yaml", "root: {log: last}")
    result = run("""
    - set: {x: 5}
    - repeat: {times: 2, do: {subtree: {file: lib/inner.yaml, with: {a: $x}}}}
    """)
    assert result.log == ("5 2", "last", "5 2", "last")
    assert result.blackboard == {"x": 5}


def test_parameters_have_defaults_and_overrides_and_units(run):
    tree = "params: {pause: 1, word: hi}\nroot: [wait: $pause, log: $word costs $$5]"
    result = run(tree, params={"pause": "200 ms"})
    assert (result.time_s, result.log) == (0.2, ("hi costs $5",))


@pytest.mark.parametrize(
    ("tree", "code", "words"),
    [
        ("[set: {part: 1}, log: $prat]", "unset_key", "Did you mean 'part'?"),
        ("[set: {p: {pose: 1}}, log: $p.psoe]", "no_field", "Did you mean 'pose'?"),
        ("[set: {p: [1]}, log: $p.1]", "no_field", "has 1 items"),
        ("[set: {p: text}, log: $p.__class__]", "no_field", "has no field '__class__'"),
        ("[set: {t: 5 mm}, wait: $t]", "bad_port", "'5 mm' is a length, but a time in s is needed"),
        ("[set: {n: 3}, for_each: {in: $n, do: fail}]", "bad_port", "expected a list, not 3"),
    ],
)
def test_a_bad_value_from_the_blackboard_fails_its_node(run, tree, code, words):
    reason = run(tree, proved=False).reason
    assert reason.code == code
    assert words in reason.message


def test_references_work_inside_a_pose(run):
    assert run("[set: {x: 0.45 m}, move_pose: [$x, 0, 400, 180, 0, 0]]").status == "success"
    assert run.trace().xyz[-1] == pytest.approx([450, 0, 400])
