import re

import behaviortreepy as cpp
import pytest
from support import PLUGINS, ROOT, demo_cell

from bt_cell import InputError
from bt_cell.core.cell_file import load_cell
from bt_cell.engine.btcpp.exporter import export_tree
from bt_cell.engine.btcpp.importer import import_tree
from bt_cell.engine.checking import Inputs, check_tree
from bt_cell.engine.registry import Registry

DATA = ROOT.parent / "shared" / "data" / "bt-xml"
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="../shared/data/bt-xml is absent"))
CELL, REGISTRY = load_cell(ROOT / "config" / "demo.yaml").config, Registry([PLUGINS])


def document(body, more="", version=' BTCPP_format="4"'):
    tree = f'<BehaviorTree ID="m">\n{body}\n</BehaviorTree>'
    return f'<root{version} main_tree_to_execute="m">\n{tree}{more}</root>'


@pytest.mark.parametrize("file", sorted(DATA.rglob("*.xml")) or [ABSENT], ids=lambda file: file and file.stem)
def test_a_real_tree_passes_the_check_or_names_the_subtree_that_is_missing(write, file):
    text, reports = import_tree(file, None, REGISTRY)
    missing = {found[1] for p in reports if (found := re.search(r"subtree '(.*)' is in none", p.message))}
    for problem in check_tree(write("tree.yaml", text), REGISTRY, CELL, Inputs()).problems:
        assert any(f"{name}.yaml" in problem.message for name in missing), str(problem)
    assert not [name for name in missing if f'<BehaviorTree ID="{name}"' in file.read_text(encoding="utf-8")]


A, B, C = (f'<Instant id="{name}:0S"/>' for name in "abc")
NO = '<Holds id="no:0F"/>'
COUNTER = '<BehaviorTree ID="count"><Script code="n += step; own := 1"/></BehaviorTree>'


@pytest.mark.parametrize(
    "body",
    [
        f'<Script code="n := 2; m := n * 3 + 1"/><ScriptCondition code="m == 7 &amp;&amp; !(n &gt; 2)"/>{A}',
        f"""<Script code="t := 'x'; n := t == 'x' ? 1 : 2"/><ScriptCondition code="n != 1"/>{A}""",
        '<Script code="n := 1"/><Instant id="a:0S" _skipIf="n == 1"/>'
        '<Instant id="b:0S" _successIf="n == 2"/>',
        f'<Script code="n := 1"/><Instant id="a:0S" _failureIf="n == 1"/>{B}',
        f'<Script code="n := 1"/><Fallback><Instant id="a:0S" _skipIf="n == 1"/>{B}</Fallback>',
        '<Script code="n := 0"/><ForceSuccess><Holds id="a:0F" _onFailure="n += 1" _onSuccess="n += 5"'
        f' _post="n *= 2"/></ForceSuccess><ScriptCondition code="n == 2"/>{B}',
        f'<Script code="n := 0"/><ForceSuccess><Parallel><Lasting id="a:9S" _onHalted="n = 1"/>{NO}'
        f'</Parallel></ForceSuccess><ScriptCondition code="n == 1"/>{B}',
        f'<Script code="n := 2"/><Switch2 variable="{{n}}" case_1="1" case_2="2">{A}{B}{C}</Switch2>',
        f'<Script code="n := 1"/><Precondition if="n == 2" else="SUCCESS">{A}</Precondition>{B}',
        f'<Script code="n := 2; t := true"/><ScriptCondition code="t &amp;&amp; !(n - 2)"/>{A}',
        f'<Script code="n := 3"/><Switch2 variable="{{n}}" case_1="1" case_2="3.0">{A}{B}{C}</Switch2>',
        f'<Repeat num_cycles="2"><Fallback><RunOnce then_skip="False">{A}</RunOnce>{B}</Fallback></Repeat>',
        '<Script code="n := 0"/><Instant id="a:0S" _successIf="true" _onSuccess="n := 1"/>'
        f'<ScriptCondition code="n == 1"/>{B}',
        '<Script code="n := 0"/><ForceSuccess><Parallel><Parallel _onHalted="n += 1"><Lasting id="a:9S"/>'
        f'<Instant id="b:0S" _onHalted="n += 5"/></Parallel>{NO}</Parallel></ForceSuccess>'
        f'<ScriptCondition code="n == 1"/>{C}',
        f'<LoopInt queue="1;2;3" value="{{v}}"><Precondition if="v &lt; 3">{A}</Precondition></LoopInt>',
        '<Script code="k := 1; s := 2; own := 0"/><SubTree ID="count" n="{k}" step="{s}"/>'
        f'<ScriptCondition code="k == 3 &amp;&amp; own == 0"/>{A}',
        '<Script code="n := 1; step := 1; own := 0"/><SubTree ID="count" _autoremap="true"/>'
        f'<ScriptCondition code="n == 2 &amp;&amp; own == 1"/>{A}',
    ],
)
def test_scripts_conditions_and_remapping_mean_what_they_did(both, body):
    theirs, ours = both(f"<Sequence>{body}</Sequence>", more=COUNTER)
    assert (ours.events, ours.status) == (theirs.events, theirs.status)


def test_version_3_includes_and_nav2_nodes_run(write, run):
    write("parts/more.xml", '<root><BehaviorTree ID="say"><log message="{word}"/></BehaviorTree></root>')
    body = """<Sequence><SetBlackboard output_key="w" value="hello"/>
        <RecoveryNode number_of_retries="2"><Action ID="Plan"/><SubTree ID="say" word="w"/>
        </RecoveryNode></Sequence>"""
    text, reports = import_tree(
        write("t.xml", document(body, '<include path="parts/more.xml"/>', version="")), None, REGISTRY
    )
    result = run(text, mocks={"Plan": "failure"})
    assert (reports, result.log, result.status) == ([], ("hello", "hello"), "failure")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('<Script code="a := b &amp; 3 ^ 1"/>', "declared external"),
        ('<Script code="a := b || c &amp;&amp; d"/>', "without brackets"),
        ("""<Script code="a := '1' + '2'"/>""", "text cannot be added"),
        ("<Juggle><A/><B/></Juggle>", "not known"),
        ('<Inverter speed="3"><A/></Inverter>', 'speed="3" is not one of its ports'),
        ("<Inverter><A/><B/></Inverter>", "cannot have 2 children"),
        ('<Inverter><A _skipIf="true"/></Inverter>', "where it was SKIPPED"),
        ('<SubTree ID="elsewhere"/>', "'elsewhere' is in none of the files"),
    ],
)
def test_what_cannot_keep_its_meaning_is_reported_with_its_line(write, body, words):
    (report,) = import_tree(write("t.xml", document(body)), None, REGISTRY)[1]
    assert (report.place.line, words in report.message) == (3, True), str(report)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<root><BehaviorTree>", "t.xml:1:"),
        ('<!DOCTYPE r [<!ENTITY a "aa">]><root>&a;</root>', "DOCTYPE"),
        (document('<SubTree ID="m"/>'), "in a circle"),
        (document("<A/><B/>"), "one child, not 2"),
        (document("<A/>").replace('execute="m"', 'execute="n"'), "Name one with --tree: m."),
    ],
)
def test_a_file_that_cannot_be_imported_says_why(write, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        import_tree(write("t.xml", text), None, REGISTRY)


LANGUAGE = """
params: {n: 0, sizes: [1], word: b}
root:
  - while: {test: $n < 2, do: {set: {n: $n + 1}}}
  - repeat: {times: $n / 2, do: [set: {t: 'true', w: '{n}'}, if: {test: $t == 'true', then: {log: $w}}]}
  - for_each: {in: $sizes, do: {log: size $item for $$5}}
  - switch: {on: $word, cases: {default: {log: one}, b: {log: two}}, default: {log: other}}
  - retry: {do: {step: {id: a, then: jam}}, attempts: 2, on: {jam: {log: $failure.code}}}
"""
CALLS = """
root:
  - set: {n: 1}
  - repeat:
      times: 2
      do: [subtree: {file: double.yaml, with: {n: $n + 1}, into: got}, set: {n: $got.n}, log: $n]
"""


def exported(path):
    return export_tree(check_tree(path, REGISTRY, CELL, Inputs()).runnable(), "tree")


@pytest.mark.parametrize("text", [LANGUAGE, CALLS, "demo"])
def test_a_tree_does_the_same_after_export_and_import(write, run, text):
    write("double.yaml", "params: {n: }\nresults: [n]\nroot: {set: {n: $n * 2}}")
    text = (ROOT / "trees" / "demo.yaml").read_text().replace(".yaml", "") if text == "demo" else text
    again, reports = import_tree(write("t.xml", exported(write("first.yaml", text))), None, REGISTRY)
    before, after = (run(tree, demo_cell(service__rate=100)) for tree in (text, again))
    assert (reports, after.log, after.status, after.world) == ([], before.log, before.status, before.world)
    assert before.log


def test_behaviortree_cpp_loads_an_export_and_the_model_has_every_node_of_ours(write):
    tree = "root: [retry: [heartbeat_ok, wait: 1], parallel: [timeout: {after: 2, do: recover}, estop_clear]]"
    xml, factory = exported(write("tree.yaml", tree)), cpp.BehaviorTreeFactory()
    declared = re.findall(r'<(?:Action|Condition) ID="(\w+)"', xml)
    for name in declared:
        factory.register_simple_action(name, lambda node: cpp.NodeStatus.SUCCESS)
    assert declared == ["heartbeat_ok", "recover", "estop_clear"]
    assert factory.create_tree_from_text(xml).tick_exactly_once() == cpp.NodeStatus.RUNNING
