import json
import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from support import SMALL_CELL, command

from bt_cell.core.clock import RealClock
from bt_cell.link import messages as m
from bt_cell.link.client import Client
from bt_cell.link.sockets import ZmqTransport

pytestmark = pytest.mark.real_time
POST = {"obstacles": {"post": {"box": [60, 60, 1000], "at": [430, 220, 500, 0, 0, 0]}}}
ROUND_IT = m.MoveJoint(arm="main", to=(60, 0, 0, 0, -60, 0), avoid=True)


def test_a_planner_that_hangs_or_dies_costs_one_move_and_never_the_cycle(
    processes, write, tmp_path, monkeypatch
):
    write("site/stuck-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: stuck\nVersion: 1\n")
    write("site/stuck-1.dist-info/entry_points.txt", "[bt_cell.planners]\nstuck = stuck:plan\n")
    write(
        "site/stuck.py",
        f"def plan(problem):\n    open({str(tmp_path / 'began')!r}, 'w')\n    while True: pass\n",
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    cell = write("cell.yaml", SMALL_CELL | POST | {"planning": {"planner": "stuck"}})
    service, address = processes.serve("--cell", cell)

    with closing(Client(ZmqTransport(address), RealClock())) as client:
        client.greet()
        client.take_control()

        def beating_until(test):
            return processes.until(lambda: client.poll() or client.beat() or test())

        def outcome(ticket):
            beating_until(lambda: client.is_done(ticket))
            return ticket.error and ticket.error.code

        def stuck():
            (tmp_path / "began").unlink(missing_ok=True)
            ticket = client.send(ROUND_IT)
            beating_until((tmp_path / "began").exists)
            processes.started += service.children()
            return ticket

        client.send(m.Cancel(job=(ticket := stuck()).job))
        assert outcome(ticket) == "cancelled"
        assert outcome(client.send(m.MoveBy(arm="main", shift=(0, 0, 5), speed=100))) is None
        ticket, (worker,) = stuck(), service.children()
        assert os.sched_getscheduler(worker.pid) == os.SCHED_OTHER
        assert len(psutil.Process(worker.pid).cpu_affinity()) == len(psutil.Process().cpu_affinity())
        worker.kill()
        assert (outcome(ticket), client.state.fault) == ("planner_failed", None)
        stuck()
        (worker,) = service.children()
    service.kill()
    processes.until_gone(worker)


@pytest.mark.long
def test_bench_gives_every_figure_beside_its_baseline():
    done = command("bench", "--seconds", "3", "--json")
    report = json.loads(done.stdout)
    assert (report["failure"], done.returncode) == (None, 0 if report["good_enough"] else 1)
    assert len(report["figures"]) == 8
    assert all(figure["value"] > 0 and figure["baseline"] > 0 for figure in report["figures"])


def test_taking_priority_does_not_abort_a_zeromq_thread_that_has_yet_to_start():
    # On one CPU and behind a real-time thread, the new thread cannot run before the second claim.
    script = """
import os, time, zmq
from bt_cell.core.config import ServiceConfig
from bt_cell.service.scheduling import claim
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
claim(ServiceConfig())
socket = zmq.Context().socket(zmq.REP)
claim(ServiceConfig())
time.sleep(0.2)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0
