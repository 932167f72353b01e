"""Every running action is halted exactly once, and has cleaned up before anything takes its place."""

import json
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PLUGINS, SMALL_CELL

import bt_cell


def events(result):
    return [line for line in result.log if "\n" not in line]


@pytest.mark.parametrize("how", ["raise", "exit"])
def test_an_exception_in_a_first_tick_halts_the_siblings(run, how):
    result = run(f"parallel: [[step: {{id: arc, ticks: 9}}], step: {{id: bug, then: {how}}}]")
    assert events(result) == ["start arc", "start bug", "end bug", "halt arc", "clean arc"]
    assert (result.reason.code, result.reason.node, result.reason.line) == ("exception", "step", 2)


def test_a_plugins_traceback_shows_its_own_lines_only(run):
    result = run("step: {id: a, then: raise}")
    assert result.reason.message == "ZeroDivisionError: a bug"
    assert "probes.py" in result.log[-1]
    assert "engine" not in result.log[-1]


def test_an_exception_in_a_clean_up_does_not_abandon_the_halt(run):
    result = run("parallel: [step: {id: a, ticks: 9, breaks: true}, step: {id: b, ticks: 9}, fail]")
    assert [line for line in events(result) if line.startswith(("halt", "clean"))] == [
        "halt a", "clean a", "halt b", "clean b",
    ]  # fmt: skip
    assert any("a clean-up failed" in line and "the clean-up broke" in line for line in result.log)


def test_a_slow_clean_up_delays_no_siblings_halt_but_does_delay_the_next_step(run):
    result = run("""
    fallback:
      - parallel: [step: {id: a, ticks: 9, clean_up: 5}, step: {id: b, ticks: 9}, fail]
      - step: next
    """)
    assert events(result)[2:] == ["halt a", "halt b", "clean b", "clean a", "start next", "end next"]
    assert result.time_s == 0.05


def test_a_preempting_action_starts_after_the_other_has_cleaned_up(run):
    result = run("""
    reactive_fallback:
      - [after: 0.02, step: retreat]
      - try: {do: {step: {id: weld, ticks: 99, clean_up: 3}}, finally: {step: {id: gas, ticks: 3}}}
    """)
    assert events(result) == [
        "start weld", "halt weld", "clean weld", "start gas", "end gas", "start retreat", "end retreat",
    ]  # fmt: skip


def test_a_preempting_move_starts_when_the_arm_is_at_rest(run):
    result = run(
        "reactive_fallback: [[after: 0.3, move_by: {z: 20}], move_joint: [90, 0, 0, 0, -60, 0]]", SMALL_CELL
    )
    trace = run.trace()
    assert result.status == "success"
    assert 10 < trace.q[-1, 0] < 89
    assert trace.keeps([180] * 3 + [360] * 3, [450] * 3 + [900] * 3, [4500] * 3 + [9000] * 3)
    assert np.count_nonzero(np.diff(trace.moving.astype(int)) == 1) == 2


def test_a_finally_may_move_the_arm_after_a_halt(run):
    result = run("timeout: {after: 0.5, do: {try: {do: {move_by: {x: 100}}, finally: {move_joint: home}}}}")
    assert result.reason.code == "timeout"
    assert run.trace().moving.any()
    assert run.trace().q[-1].tolist() == [0, 0, 0, 0, -60, 0]


def test_a_halt_lets_a_finally_that_has_begun_run_to_its_end(run):
    result = run("timeout: {after: 0.02, do: {try: {do: {log: a}, finally: {step: {id: f, ticks: 9}}}}}")
    assert (events(result), result.reason.code) == (["a", "start f", "end f"], "timeout")


def test_a_clean_up_that_never_ends_is_cut_off(run):
    result = run("timeout: {after: 1, do: never_cleans_up}")
    assert result.time_s == pytest.approx(31, abs=0.05)
    assert "clean_up_timeout" in result.log[0]


def test_two_branches_cannot_share_the_arm(run):
    result = run("parallel: [move_by: {x: 50}, move_by: {z: 50}]", proved=False)
    assert result.reason.code == "busy"
    assert np.ptp(run.trace().xyz[:, 2]) < 1e-6


def test_a_tree_at_the_depth_limit_halts_whole(run):
    result = run("timeout: {after: 0.05, do: " + "[" * 98 + "step: {id: deep, ticks: 99}" + "]" * 98 + "}")
    assert events(result) == ["start deep", "halt deep", "clean deep"]


moments = st.integers(0, 12).map(lambda ticks: ticks / 100)
tests = st.builds(lambda kind, time: {kind: time}, st.sampled_from(["before", "after"]), moments)
steps = st.fixed_dictionaries(
    {
        "ticks": st.integers(0, 6),
        "then": st.sampled_from(["succeed", "succeed", "succeed", "no", "raise"]),
        "clean_up": st.integers(0, 3),
        "breaks": st.booleans(),
    }
).map(lambda ports: {"step": ports})


def controls(kinds):
    def extend(children):
        return st.one_of(
            st.builds(
                lambda kind, do: {kind: do},
                st.sampled_from(kinds),
                st.lists(children, min_size=2, max_size=3),
            ),
            st.builds(lambda test, do: {"guard": {"while": test, "do": do}}, tests, children),
            st.builds(lambda after, do: {"timeout": {"after": after + 0.01, "do": do}}, moments, children),
            st.builds(lambda do, last: {"try": {"do": do, "finally": last}}, children, steps),
            st.builds(
                lambda do, other: {"retry": {"attempts": 2, "do": do, "recover": other}}, children, children
            ),
            st.builds(lambda do: {"repeat": {"times": 2, "do": do}}, children),
        )

    return st.recursive(steps | steps | tests, extend, max_leaves=10)


def run_random(folder, tree):
    numbers = count()
    text = json.dumps({"root": {"timeout": {"after": 0.4, "do": tree}}})
    while '"step": {"' in text:
        text = text.replace('"step": {"', f'"step":  {{"id": "s{next(numbers)}", "', 1)
    (folder / "tree.yaml").write_text(text)
    (folder / "the_cell.yaml").write_text(json.dumps(SMALL_CELL | {"service": {"rate": 100}}))
    log = bt_cell.run(folder / "tree.yaml", fast=True, plugins=PLUGINS).log
    return [line.split() for line in log if len(line.split()) == 2]


CHAINS = ["sequence", "fallback", "reactive_sequence", "reactive_fallback"]


@settings(max_examples=80)
@given(controls([*CHAINS, "parallel"]))
def test_in_any_tree_each_start_has_one_end_or_one_halt(tmp_path_factory, tree):
    stories = {}
    for word, name in run_random(tmp_path_factory.getbasetemp(), tree):
        stories[name] = stories.get(name, "") + word[0]
    for story in stories.values():
        assert story.replace("se", "").replace("shc", "") == ""


@settings(max_examples=80)
@given(controls(CHAINS))
def test_without_parallel_no_two_actions_that_take_time_ever_overlap(tmp_path_factory, tree):
    happened = run_random(tmp_path_factory.getbasetemp(), tree)
    running = None
    for (word, name), following in zip(happened, [*happened[1:], None], strict=False):
        if word == "start" and following != ["end", name]:
            assert running is None
            running = name
        elif word in ("end", "clean") and name == running:
            running = None


def test_an_action_that_no_longer_waits_no_longer_restarts_its_neighbour(run):
    cell = SMALL_CELL | {"io": {"inputs": ["go"]}, "sim": {"inputs": {"go": {"value": True, "after": 0.3}}}}
    assert (
        run("timeout: {after: 9, do: {reactive_sequence: [wait_input: go, move_by: {z: 50}]}}", cell).time_s
        < 2
    )


def test_a_finally_waits_for_the_branch_that_its_own_had_preempted(run):
    result = run("""
    reactive_fallback:
      - guard:
          while: [after: 0.02, before: 0.04]
          do: {try: {do: {step: b}, finally: {step: {id: f, ticks: 1}}}}
      - step: {id: a, ticks: 9, clean_up: 5}
    """)
    assert events(result)[:5] == ["start a", "halt a", "clean a", "start f", "end f"]


def test_a_leaf_that_swallows_its_halt_moves_no_more(run):
    result = run("timeout: {after: 0.2, do: swallows_its_halt}")
    assert "ignored_halt" in result.log[0]
    assert np.ptp(run.trace().xyz[:, 2]) < 30
