from pathlib import Path

import pytest
import yaml
from support import PLUGINS, Trace, demo_cell

import bt_cell

CASES = yaml.safe_load((Path(__file__).parent / "cases" / "faults.yaml").read_text())


@pytest.mark.parametrize("name", CASES)
def test_case(write, tmp_path, monkeypatch, name):
    monkeypatch.setattr("bt_cell.engine.checking.prove", lambda *arguments: [])  # the service stands alone
    case = CASES[name]
    tree = "demo" if case["tree"] == "demo" else write("tree.yaml", {"root": case["tree"]})
    options = {"faults": case.get("faults", []), "plugins": PLUGINS, "trace": tmp_path / "trace.csv"}
    result = bt_cell.run(tree, cell=write("cell.yaml", demo_cell()), fast=True, **options)
    bracket, trace = result.world.parts[0], Trace(tmp_path / "trace.csv")
    assert [result.status, result.reason and result.reason.code] == case["ends"]
    assert ("held" if bracket.held else bracket.station) == case["bracket"]
    assert list(result.world.incidents) == case.get("incidents", [])
    assert trace.arc.any() == case.get("arc", False)
    assert trace.keeps(120, 400, 4000)
    assert (trace.arc[-1], trace.gas[-1]) == (0, 0)
    lit = trace.arc == 1
    assert trace.gas[lit].all() and set(trace.tool[lit]) <= {"torch"} and set(trace.mode[lit]) <= {"welding"}
