"""Real processes on the wall clock. Times are judged on the service's own clock, with wide margins."""

import json
import signal
import time
from contextlib import closing

import numpy as np
import pytest
import zmq
from support import PICK, PLUGINS, SEAM, SMALL_CELL, Trace, command, demo_cell, off_line

import bt_cell
from bt_cell.core.clock import RealClock
from bt_cell.link import messages as m
from bt_cell.link.client import Client
from bt_cell.link.sockets import ZmqTransport, port_of

pytestmark = pytest.mark.real_time
WELD = f"root: {{guard: {{while: heartbeat_ok, do: {{weld_segment: {{{SEAM}, speed: 3}}}}}}}}"
TORCH = demo_cell(arms__main__tool="torch", service__rate=1000, cameras={}, stations={}, sim={})


def mid_weld(arm):
    return arm["arc"] and arm["pose"][1] > -29


def assert_braked_on_the_seam(trace):
    lit = np.flatnonzero(trace.arc)
    assert (trace.arc[-1], trace.gas[-1]) == (0, 0)
    assert off_line(trace.xyz[lit[0] :], [500, -30, 50], [500, 0, 50]) < 0.01
    assert trace.xyz[-1, 1] - trace.xyz[lit[-1], 1] < 0.5


@pytest.mark.long
def test_the_demo_succeeds_across_two_processes():
    result = bt_cell.run("demo")
    bracket = result.world.parts[0]
    assert (result.reason, bracket.station, bracket.seams) == (None, "outfeed", (1.0, 1.0))


@pytest.mark.parametrize(
    "how", [signal.SIGSTOP, pytest.param(signal.SIGKILL, marks=pytest.mark.long)], ids=["frozen", "killed"]
)
def test_a_silent_tree_ends_the_arc_after_200_ms_whoever_else_beats(processes, write, tmp_path, how):
    cell = write("cell.yaml", TORCH)
    service, address = processes.serve("--cell", cell, "--trace", tmp_path / "trace.csv")
    run = processes.start("run", write("tree.yaml", WELD), "--connect", address, "--json")
    processes.until_arm(address, mid_weld)
    with closing(Client(transport := ZmqTransport(address), RealClock())) as other:
        transport.subscribe(other.greet().ports)
        time.sleep(0.2)
        run.send_signal(how)
        processes.until(lambda: other.beat() or other.ask(m.GetState())["fault"])
        truth = other.ask(m.GetTruth())
    assert 0.199 < truth["arc_out_at"] - truth["last_heartbeat_at"] < 0.3
    if how == signal.SIGSTOP:
        run.resume()
        exit_status, report, _ = processes.finish(run)
        assert (exit_status, report["status"], report["reason"]["code"]) == (3, "stopped", "heartbeat_lost")
    service.terminate()
    assert service.wait(30) == 0
    assert_braked_on_the_seam(Trace(tmp_path / "trace.csv"))


@pytest.mark.long
def test_a_killed_run_keeps_its_part_held_and_leaves_no_process(processes, write, tmp_path):
    tree = write("tree.yaml", f"root:{PICK}  - move_by: {{z: 200, speed: 20}}")
    run = processes.start("run", tree, "--trace", tmp_path / "trace.csv")
    service, address = processes.child_service(run)
    processes.until_arm(address, lambda arm: arm["holding"] and arm["pose"][2] > 55)
    run.kill()
    processes.until_gone(service)
    trace = Trace(tmp_path / "trace.csv")
    assert (trace.grip[-1], trace.mode[-1]) == (1, "fault")
    assert trace.xyz[-1, 2] < 120


@pytest.mark.long
def test_a_frozen_service_fails_the_tree_and_is_still_ended_with_its_arc_out(processes, write, tmp_path):
    write("cell.yaml", TORCH)
    run = processes.start("run", write("tree.yaml", WELD), "--json", "--trace", tmp_path / "trace.csv")
    service, address = processes.child_service(run)
    processes.until_arm(address, mid_weld)
    service.suspend()
    exit_status, report, _ = processes.finish(run)
    assert (exit_status, report["reason"]["node"], report["reason"]["code"]) == (
        1,
        "heartbeat_ok",
        "service_lost",
    )
    assert not service.is_running()
    assert_braked_on_the_seam(Trace(tmp_path / "trace.csv"))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.thinned(2)
def test_a_signal_halts_each_action_once_and_nothing_moves_after_it(processes, write, tmp_path, how):
    write("cell.yaml", SMALL_CELL)
    tree = """
    root:
      try:
        do: {parallel: [step: {id: a, ticks: 99999, clean_up: 5}, move_by: {z: -200, speed: 10}]}
        finally: {fallback: [move_joint: home, log: $failure.code]}
    """
    arguments = "--json", "--plugins", PLUGINS, "--trace", tmp_path / "trace.csv"
    run = processes.start("run", write("tree.yaml", tree), *arguments)
    service, address = processes.child_service(run)
    processes.until_arm(address, lambda arm: arm["pose"][2] < 695)
    run.send_signal(how)
    exit_status, report, errors = processes.finish(run)
    assert (exit_status, report["status"], report["reason"]["code"]) == (130, "stopped", "interrupted")
    assert [line.split(None, 1)[1] for line in errors.splitlines()] == [
        "start a",
        "halt a",
        "clean a",
        "interrupted",
    ]
    assert not service.is_running()
    assert (np.diff(Trace(tmp_path / "trace.csv").xyz[:, 2]) < 1e-6).all()


def test_a_signal_breaks_into_a_plugin_that_blocks(processes, write):
    write("cell.yaml", SMALL_CELL)
    tree = write("tree.yaml", "root: {parallel: [step: {id: a, ticks: 999}, blocks: 600]}")
    run = processes.start("run", tree, "--json", "--plugins", PLUGINS)
    _, address = processes.child_service(run)
    processes.until(lambda: processes.ask(address, m.GetState())["fault"])
    time.sleep(0.2)
    run.terminate()
    exit_status, _, errors = processes.finish(run)
    assert (exit_status, errors.count("halt a")) == (130, 1)


def test_a_served_cell_is_stopped_reset_and_run_again_beside_another(processes, write, tmp_path):
    cell = write("cell.yaml", SMALL_CELL)
    _, address = processes.serve("--cell", cell)
    down = write("down.yaml", "root: {move_by: {z: -200, speed: 10}}")
    run = processes.start("run", down, "--connect", address, "--json")
    processes.until_arm(address, lambda arm: arm["status"] == "moving")
    assert command("stop").returncode == 0
    assert processes.finish(run)[0] == 3
    status = command("status", "--json")
    assert (status.returncode, json.loads(status.stdout)["fault"]["code"]) == (3, "stop_requested")
    up = write("up.yaml", "root: [offloads: 0.5, move_by: {z: 10}]")
    again = {"connect": address, "plugins": PLUGINS, "trace": tmp_path / "trace.csv"}
    assert bt_cell.run(up, **again).status == "stopped"
    assert command("reset").stdout == "Cleared stop_requested.\n"

    _, second = processes.serve("--cell", cell)
    assert second != address
    assert "several services" in command("reset").stderr
    assert bt_cell.run(up, **again).status == "success"
    assert np.ptp(Trace(tmp_path / "trace.csv").xyz[:, 2]) == pytest.approx(10)
    assert processes.ask(second, m.GetState())["arms"]["main"]["joints"] == [0, 0, 0, 0, -60, 0]
    write("cell.yaml", SMALL_CELL | {"service": {"rate": 500}})
    with pytest.raises(bt_cell.InputError, match="the service has another 'service'"):
        bt_cell.run(up, **again)


@pytest.mark.long
def test_a_restarted_service_does_not_wedge_the_client(processes, write):
    cell = write("cell.yaml", SMALL_CELL)
    service, address = processes.serve("--cell", cell)
    tree = write(
        "tree.yaml", "root: {repeat: {times: forever, do: {fallback: [move_by: {z: -99, speed: 1}, log: x]}}}"
    )
    run = processes.start("run", tree, "--connect", address, "--json")
    processes.until_arm(address, lambda arm: arm["status"] == "moving")
    service.kill()
    service.wait()
    processes.serve("--cell", cell, "--port", port_of(address))
    exit_status, report, _ = processes.finish(run)
    assert (exit_status, report["reason"]["code"]) == (1, "service_lost")

    with zmq.Context() as context, context.socket(zmq.REQ) as plain:
        plain.rcvtimeo = 10_000
        plain.connect(address)
        plain.send_json({"client": "hmi", "id": 1, "command": {"op": "state"}})
        assert plain.recv_json()["data"]["arms"]["main"]["joints"] == [0, 0, 0, 0, -60, 0]


def test_rehearsal_flags_refuse_a_service_with_real_devices(processes, write, hardware, tmp_path):
    hardware["safety"] = {"allow_simulated": ["safety"]}
    _, address = processes.serve("--cell", write("cell.yaml", hardware), "--confirm-tool", "none")
    tree = write("tree.yaml", "root: {move_by: {z: 5}}")
    for options in ({"sim": True}, {"fast": True}, {"faults": ["estop@1"]}):
        with pytest.raises(bt_cell.InputError, match="drives real devices"):
            bt_cell.run(tree, connect=address, **options)
    with pytest.raises(bt_cell.Failure, match="real_hardware"):
        processes.ask(address, m.Inject(kind="estop"))
    result = bt_cell.run(tree, connect=address)
    assert (result.status, result.world, (tmp_path / "opened").exists()) == ("success", None, True)
    assert processes.ask(address, m.GetState())["arms"]["main"]["joints"][0] == pytest.approx(5)


@pytest.mark.long
def test_jog_tilts_about_the_tcp_and_never_starts_a_second_service_for_an_edited_cell(processes, write):
    file = write("cell.yaml", demo_cell(service__rate=100))
    _, address = processes.serve("--cell", file)
    before = processes.ask(address, m.GetState())["arms"]["main"]["pose"]
    after = json.loads(command("jog", "ry=8", "--json", cwd=file.parent).stdout)["pose"]
    assert after[:3] == pytest.approx(before[:3], abs=0.01) and after[3:] != pytest.approx(before[3:], abs=1)

    write("cell.yaml", demo_cell(service__rate=100, schedules__fillet__current=115))
    refusal = command("teach", "here", cwd=file.parent)
    assert (refusal.returncode, "Restart 'bt-cell serve'" in refusal.stderr) == (2, True)
