import csv
import json
import sqlite3
from contextlib import closing

import pytest
from support import ROOT, command
from welds import LINE, bowed, torch_cell, weld, with_seam

import bt_cell
from bt_cell.core import weld_store

CELL = torch_cell(rate=100)


@pytest.mark.parametrize("grbl", [False, True])
def test_a_record_has_what_was_measured(run, tmp_path, grbl):
    ports, true = bowed(length=60, side=2, height=0)
    result = run(
        weld(retried=True, **ports),
        with_seam(true, grbl),
        state=tmp_path / "state",
        faults=["arc_loss@seam+7"],
    )
    (row,) = weld_store.read_all(tmp_path / "state")
    assert [row[key] for key in ("seam", "schedule", "status", "reason", "restarts", "simulated")] == [
        *("seam", "fillet", "complete", "arc_loss", 1, True)
    ]
    assert row["source"].endswith(("tree.yaml:4", "tree.yaml:5")) and row["id"] == result.welds[0].id
    measured = [row[key] for key in ("length", "speed", "current", "voltage", "heat_input", "max_correction")]
    assert measured == pytest.approx([60, 10, 160, 21, 0.8 * 160 * 21 / 10_000, 2], rel=0.03)
    assert row["current"] != row["set_current"] == pytest.approx(160)
    assert row["mean_correction"] == pytest.approx(4 / 3.14, rel=0.1)


def test_an_interrupted_weld_and_one_that_never_lit_are_recorded_too(run, tmp_path):
    for fault in ("tick_hang@seam+4", "no_ignition@0"):
        run(weld(**LINE), CELL, state=tmp_path, faults=[fault])
    first, second = weld_store.read_all(tmp_path)
    assert (first["status"], first["reason"], 5 < first["length"] < 30) == (
        "interrupted",
        "heartbeat_lost",
        True,
    )
    assert (second["reason"], second["length"], second["ignition_retries"], second["speed"]) == (
        "no_ignition",
        0,
        2,
        None,
    )


NAMES = ["=1+1", "+A1", "-2", "@x", "007", "1-2", "MAR1", "true", "\t=x", 'plain, "quoted"', "焊缝", "seam_1"]


def test_in_the_export_users_text_stays_text(write, tmp_path):
    short = {"from": LINE["from"], "to": [500, -28, 50, 180, 0, 0], "clearance": 0}
    tree = write("tree.yaml", {"root": [{"weld_segment": short | {"name": name}} for name in NAMES]})
    assert command("run", tree, "--fast", "--cell", write("cell.yaml", CELL), cwd=tmp_path).returncode == 0
    assert command("welds", "--csv", "out.csv", cwd=tmp_path).returncode == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, quoting=csv.QUOTE_NONNUMERIC))
    assert [row["seam"] for row in rows] == [f"'{name}" for name in NAMES[:9]] + NAMES[9:]
    assert rows[0]["length"] == 2
    assert [
        row["seam"] for row in json.loads(command("welds", "--json", cwd=tmp_path).stdout)["welds"]
    ] == NAMES
    assert "complete (simulated)" in command("welds", cwd=tmp_path).stdout
    assert command("welds", "--csv", ".bt-cell/welds.sqlite", cwd=tmp_path).returncode == 2


def test_records_of_format_1_open_whole(run, tmp_path):
    with closing(sqlite3.connect(tmp_path / "welds.sqlite")) as database:
        database.executescript((ROOT / "tests" / "welding" / "records_v1.sql").read_text())
    (row,) = weld_store.read_all(tmp_path)
    assert (row["seam"], row["heat_input"], row["max_correction"], row["dry_run"]) == (
        "seam_1",
        0.336,
        None,
        False,
    )
    run(weld(**LINE), CELL, state=tmp_path)
    assert [each == row for each in weld_store.read_all(tmp_path)] == [True, False]


def test_a_state_that_cannot_take_records_is_refused_before_anything_moves(refused, tmp_path, write):
    assert "is no folder open to you" in refused(weld(**LINE), cell=CELL, state=write("file", "") / "state")
    write("junk/welds.sqlite", "not a database, but long enough to be read as the head of one" * 3)
    assert "file is not a database" in refused(weld(**LINE), cell=CELL, state=tmp_path / "junk")
    with closing(sqlite3.connect(tmp_path / "welds.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    assert "from a later release" in refused(weld(**LINE), cell=CELL, state=tmp_path)


def test_a_record_that_cannot_be_saved_is_a_warning_and_the_weld_goes_on(run, tmp_path, monkeypatch, capsys):
    def full(*arguments):
        raise bt_cell.InputError("database or disk is full.")

    monkeypatch.setattr(weld_store, "save", full)
    result = run(weld(**LINE), CELL, state=tmp_path)
    assert result.status == "success"
    assert (
        "the record of 'seam' was not saved: database or disk is full"
        in "".join(result.log) + capsys.readouterr().err
    )
