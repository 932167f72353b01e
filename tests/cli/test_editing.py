"""check, schema, render, import and export, as commands."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import jsonschema
import pytest
from support import PLUGINS, ROOT, command

from bt_cell.core.yaml_file import read_yaml


def test_check_reports_every_file_at_once_and_exits_2(write, tmp_path):
    write("a.yaml", "root:\n  - wiat: 1\n  - log: $x\n")
    write("b.yaml", "root:\n  reactive_sequence: [wait: 1, wait: 2]\n")
    done = command("check", "a.yaml", "b.yaml", "--json", cwd=tmp_path)
    found = [(p["file"], p["line"], p["column"]) for p in json.loads(done.stdout)["problems"]]
    assert (done.returncode, found) == (2, [("a.yaml", 2, 5), ("a.yaml", 3, 10), ("b.yaml", 2, 23)])
    done = command("check", "b.yaml", cwd=tmp_path)
    assert (done.returncode, done.stdout.startswith("b.yaml:2:23: warning: ")) == (0, True)


@pytest.mark.parametrize("arguments", [["--help"], ["check", "tree.yaml"]])
def test_help_and_a_check_without_poses_load_no_vision_or_physics(write, tmp_path, arguments):
    write("tree.yaml", "root: [change_tool: gripper, grip, scan_station: infeed, wait: 1]")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bt_cell", *arguments],
        capture_output=True, text=True, cwd=tmp_path, check=True, timeout=60,
    )  # fmt: skip
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"cv2", "mujoco", "pinocchio", "scipy", "ruckig", "open3d"}


@pytest.fixture(scope="module")
def schemas():
    found = json.loads(command("schema", "--json", "--plugins", PLUGINS).stdout)
    for schema in found.values():
        jsonschema.validators.validator_for(schema).check_schema(schema)
    return {name: jsonschema.validators.validator_for(schema)(schema) for name, schema in found.items()}


def test_the_schemas_take_the_bundled_files(schemas):
    for kind, pattern in (("tree", "trees/*.yaml"), ("cell", "config/*.yaml")):
        files = list(ROOT.glob(pattern))
        assert files
        for file in files:
            schemas[kind].validate(read_yaml(file, []).plain())


@pytest.mark.parametrize(
    ("node", "valid"),
    [
        ({"step": {"id": "a", "ticks": 2}}, True),
        ({"wait": "$t * 2"}, True),
        ({"ask": {"question": "Which?", "choices": [1, "$other"]}}, True),
        ({"step": {"id": "a", "tiks": 2}}, False),
        ({"sequence": [{"move_by": {"x": "5 s"}}]}, False),
        ({"retry": {"attempts": 2}}, False),
    ],
)
def test_the_tree_schema_knows_ports_and_plugins(schemas, node, valid):
    assert schemas["tree"].is_valid({"root": node}) == valid


def test_render_draws_every_node_in_each_format(write, tmp_path):
    tree = write("tree.yaml", """root: {retry: {do: {log: '焊 <"&'}, recover: recover}}""")
    text, svg, mermaid, dot = (
        command("render", tree, "--format", kind).stdout for kind in ("text", "svg", "mermaid", "dot")
    )
    assert text.splitlines() == ["retry", '├ log  焊 <"&', "└ recover: recover"]
    labels = ["".join(e.itertext()) for e in ElementTree.fromstring(svg) if e.tag.endswith("text")]
    assert labels == ["retry", 'log 焊 <"&', "recover: recover"]
    assert (mermaid.count("-->"), mermaid.count('"') % 2, dot.count(" -> ")) == (2, 0, 2)


def test_an_imported_tree_ticks_with_mocks_and_answers_come_from_standard_input(write, tmp_path):
    body = '<Sequence><OpenDoor/><ask question="Go on?" into="{go}"/></Sequence>'
    xml = write("t.xml", f'<root BTCPP_format="4"><BehaviorTree ID="m">{body}</BehaviorTree></root>')
    tree = write("tree.yaml", command("import", xml).stdout)
    done = command("run", tree, "--fast", "--json", "--mock", "OpenDoor=success", input="yes\n")
    assert (done.returncode, json.loads(done.stdout)["blackboard"]) == (0, {"go": "yes"})


def test_the_node_reference_is_the_generated_one():
    assert (ROOT / "docs" / "nodes.md").read_text(encoding="utf-8") == command("nodes", "--markdown").stdout


def test_a_document_keeps_its_characters_in_any_locale(write):
    xml = write("t.xml", '<root BTCPP_format="4"><BehaviorTree ID="m"><A name="焊"/></BehaviorTree></root>')
    assert "焊" in command("import", xml, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


def test_a_drawing_never_overwrites_a_tree(write):
    tree = write("tree.yaml", "root: recover")
    assert (command("render", tree, "-o", tree).returncode, tree.read_text()) == (2, "root: recover")
