import pytest
from support import demo_cell


@pytest.mark.parametrize(
    ("node", "column", "words"),
    [
        ("weld_segmnet", 5, "unknown node 'weld_segmnet'. Did you mean 'weld_segment'?"),
        ("wait:1", 5, "A colon needs a space after it"),
        ("42", 5, "expected a node, not 42"),
        ("{log: a, wait: 1}", 14, "a node has one key"),
        ("wait", 5, "'wait' needs 'seconds' (time (s))"),
        ("wait: 5 mm", 11, "'5 mm' is a length, but a time in s is needed"),
        ("wait: 5 sec", 11, "unknown unit 'sec'"),
        ("wait: 1,5", 11, "Write decimals with a point"),
        ("wait: {seconds: 1,5}", 23, "write decimals with a point"),
        ("wait: -1", 11, "must be 0 or more"),
        ("wait: .nan", 11, "expected a time in s"),
        ("wait: 1e999", 11, "too large or not finite"),
        ("wait: true", 11, "expected a time in s, not true"),
        ("wait: {secnds: 1}", 12, "unknown port 'secnds'. Did you mean 'seconds'?"),
        ("wait: {seconds: 1, into: x}", 24, "has no result"),
        ("wait: $a +", 11, "is not an expression"),
        ("estop_clear: 1", 18, "takes no bare value"),
        ("move_linear: [1, 2, 3]", 18, "expected a pose [x, y, z, rx, ry, rz], not a list of 3"),
        ("move_linear: [1,5, 2, 3, 4, 5, 6]", 18, "Decimals take a point"),
        ("move_linear: [1, 2, 3, 4 mm, 5, 6]", 18, "'4 mm' is a length, but an angle in deg is needed"),
        ("move_linear: {to: fixture, speed: 0}", 39, "must be more than 0"),
        ("move_linear: home", 18, "holds joints, not a pose"),
        ("approach: infeed", 15, "has no 'place'"),
        ("move_joint: [0, 0, 0]", 17, "expected 6 joint angles, not 3"),
        ("move_joint: hmoe", 17, "Did you mean 'home'?"),
        ("move_joint: {to: home, arm: left}", 33, "unknown arm 'left'. Choose from: main."),
        ("change_tool: troch", 18, "Did you mean 'torch'?"),
        ("mode_is: weld", 14, "expected 'welding', 'universal', 'changeover' or 'fault', not 'weld'"),
        ("scan_station: {station: infeed, into: $scan}", 43, "cannot be a key"),
        ("set: {failure: 1}", 11, "set by bt_cell itself"),
        ("set_output: arc", 17, "belongs to the service's interlocks"),
        ("retry: {attempts: 0, do: grip}", 23, "expected a whole number from 1"),
        ("retry: {attempts: 2.5, do: grip}", 23, "or 'forever', not 2.5"),
        ("retry: {attempts: true, do: grip}", 23, "or 'forever', not true"),
        ("repeat: {times: -1, do: grip}", 21, "or 'forever'"),
        ("guard: {while: grip, do: grip}", 20, "'grip' takes time"),
        ("guard: {while: estop_clear, do: }", 33, "expected a node, not nothing"),
        ("sequence:", 5, "'sequence' needs 'do'"),
        ("subtree: palce", 14, "Did you mean 'place'?"),
        ("subtree: tree.yaml", 14, "in a circle"),
        ("subtree: place", 5, "needs the parameter 'station'"),
        ("subtree: {file: place, with: {station: fixture, lfit: 1}}", 53, "Did you mean 'lift'?"),
        ("subtree: {file: place, with: 3}", 34, "expected a mapping"),
    ],
)
def test_a_mistake_is_refused_at_its_place_before_anything_runs(refused, node, column, words):
    message = refused(f"root:\n  - move_joint: home\n  - {node}\n", cell=demo_cell())
    assert message.startswith(f"tree.yaml:3:{column}: ")
    assert words in message
    assert message.count("tree.yaml:") == 1


def test_every_problem_is_reported_at_once_with_its_line(refused):
    assert refused("root:\n  - gripp\n  - wait: 1 A\n").splitlines() == [
        "tree.yaml:2:5: unknown node 'gripp'. Did you mean 'grip'?",
        "      - gripp",
        "        ^",
        "tree.yaml:3:11: 'seconds': '1 A' is a current, but a time in s is needed.",
        "      - wait: 1 A",
        "              ^",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# root:\n", "needs 'root:'"),
        ("# root:\nrooot: grip", "Did you mean 'root'?"),
        ("# root:\narms: {}", "a cell file, not a tree"),
        ("version: 2\nroot: grip", "trees of version 1"),
        ("params: [a]\nroot: grip", "'params' must map names"),
        ("params: {a: }\nroot: grip", "Add --set a=VALUE"),
        ("root: " + "[" * 101 + "grip" + "]" * 101, "limit of 100 levels"),
    ],
)
def test_a_file_that_is_no_tree_says_why(refused, text, words):
    assert words in refused(text)


def test_a_parameter_is_checked_where_it_is_used_also_through_subtrees(refused):
    tree = "params: {to: outfeed}\nroot: {subtree: {file: place, with: {station: $to}}}"
    message = refused(tree, cell=demo_cell(), params={"to": "outfed"})
    assert "place.yaml" in message
    assert "Did you mean 'outfeed'?" in message


def test_a_parameter_that_the_tree_overwrites_is_not_judged_by_its_default(run):
    assert run("params: {t: later}\nroot: [set: {t: 0.1}, wait: $t]").time_s == 0.1


def test_an_unknown_parameter_is_refused(refused):
    assert "Did you mean 'speed'?" in refused("params: {speed: 1}\nroot: grip", params={"sped": 2})


def test_anchors_and_merge_keys_work(run):
    tree = ".shared: &slow {ticks: 5, id: a}\nroot: [step: *slow, step: {<<: *slow, id: b}]"
    result = run(tree)
    assert (result.time_s, result.log[-1]) == (0.1, "end b")
