"""The driver against the real firmware, in grblHAL's own simulator built with six axes.

Set GRBLHAL_SIM to the program. It is bridged by its standard input and output to a pseudo-terminal, since
its TCP option listens on every interface. It has no auxiliary ports and no switches, so homing is manual and
the welder is simulated. It runs slowed down, with the service's clock to match: its time advances in jumps of
20 ms of the wall's, which would otherwise be as large as what is measured.
"""

import os
import select
import subprocess
import threading
import time
import tty

import numpy as np
import psutil
import pytest
from bench import Bench
from bt_cell.drivers.grblhal.link import Link
from bt_cell.drivers.grblhal.stopping import see_through
from bt_cell.drivers.serial_port import SerialPort
from support import arm_cell, off_line, off_path

from bt_cell import Pose
from bt_cell.core.cell_file import load_cell
from bt_cell.link import messages as m

PROGRAM = os.environ.get("GRBLHAL_SIM")
pytestmark = [
    pytest.mark.real_time,
    pytest.mark.skipif(not PROGRAM, reason="GRBLHAL_SIM does not name the simulator"),
]
PACE = 0.25
SETTINGS = {1: 255, 37: 63, 44: 0, 45: 0, 22: 41}
SETTINGS |= {
    first + axis: value for first, value in ((100, 200), (110, 9000), (120, 1600)) for axis in range(6)
}
START = (0, 0, 0, 0, -60, 0)
FAST = m.MoveJoint(arm="main", to=(130, 40, -30, 90, 20, -120))
WELD = m.Weld(arm="main", start=Pose(500, -20, 50, 180), legs=[Pose(500, 20, 50, 180)])


@pytest.fixture
def port(tmp_path):
    (ours, theirs), (said, output) = os.openpty(), os.openpty()  # it flushes its lines only to a terminal
    tty.setraw(theirs)
    tty.setraw(output)
    arguments = [PROGRAM, "-n", "-t", str(PACE), "-b", os.devnull, "-s", os.devnull, "-r", "1"]
    simulator = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=output, cwd=tmp_path, bufsize=0)

    # It takes one byte for each turn of its firmware thread, so that must run beside its hardware thread,
    # which -r keeps from skipping ahead.
    time.sleep(0.3)
    for task, core in zip(psutil.Process(simulator.pid).threads(), os.sched_getaffinity(0), strict=False):
        os.sched_setaffinity(task.id, {core})

    def bridge():
        while simulator.poll() is None:
            for ready in select.select([ours, said], [], [], 0.1)[0]:
                os.write(simulator.stdin.fileno() if ready == ours else ours, os.read(ready, 4096))

    (thread := threading.Thread(target=bridge)).start()
    try:
        link = Link(SerialPort(os.ttyname(theirs), 115200), poll_rate=20)

        def configure():
            yield from link.fresh_full_status()
            for number, value in SETTINGS.items():
                assert (yield from link.run(f"${number}={value}")).error is None

        assert see_through(link, configure(), timeout=120)
        link.port.close()
        yield os.ttyname(theirs)
    finally:
        simulator.kill()
        thread.join()
        simulator.stdin.close()
        for descriptor in (ours, theirs, said, output):
            os.close(descriptor)


def test_a_fast_move_a_weld_and_an_abort(port, write):
    driver = {
        "type": "grblhal",
        "port": port,
        "homing": "manual",
        "offsets": [0, 0, 0, 0, 60, 0],
        "poll_rate": 50,
    }
    limits = {"velocity": 120, "acceleration": 400, "jerk": 4000}
    config = arm_cell("ours", limits=limits, tool="torch", driver=driver) | {"schedules": {"fillet": {}}}
    config["tools"] = {"torch": {"kind": "torch", "tcp": [0, 0, 250, 0, 0, 0]}}
    cell = Bench(load_cell(write("cell.yaml", config)).config, control=False, simulate=False)
    controller, cycle, started = cell.device("arm").controller, cell.service.cycle, time.monotonic()
    planned, reported = [], {}

    def paced_cycle(now):
        time.sleep(max(started + now / PACE - time.monotonic(), 0))
        cycle(now)
        planned.append(
            (now, cell.core.welder.arc, *np.add(cell.arm.playback.joints, driver["offsets"]) * 200)
        )
        if (status := controller.link.status) is not None:
            reported.setdefault(
                id(status), (status, controller.link.status_time, np.multiply(status.position, 200))
            )

    def measure(command, lit=False):
        """Return the planned time, how much longer the motors took, and how many steps they strayed."""
        planned.clear()
        reported.clear()
        assert cell.do(command) is None
        rows = np.array([row for row in planned if row[1] == lit])
        seen = [(t, steps) for _, t, steps in reported.values() if rows[0, 0] <= t <= rows[-1, 0]]
        times, made, path = (
            np.array([t for t, _ in seen]),
            np.array([steps for _, steps in seen]),
            rows[:, 2:],
        )
        assert np.round(made[-1]).tolist() == np.round(path[-1]).tolist()
        # Reports are 20 ms apart, so each is timed by its place on the path, at both ends of the move.
        axis = np.abs(path[-1] - path[0]).argmax()
        share, shares = (
            (steps[:, axis] - path[0, axis]) / (path[-1, axis] - path[0, axis]) for steps in (made, path)
        )
        lag = times - np.interp(share, shares, rows[:, 0])
        late = np.median(lag[(share > 0.9) & (share < 0.999)]) - np.median(
            lag[(share > 0.001) & (share < 0.1)]
        )
        wanted, aside = np.ptp(rows[(shares > 1e-6) & (shares < 1 - 1e-6), 0]), off_path(made, path)
        print(f"planned {wanted:.3f} s, took {late * 1000:+.0f} ms more, {aside:.2f} steps off the path")
        assert abs(late) <= max(0.02, wanted * 0.01)
        assert aside <= 2

    cell.service.cycle = paced_cycle
    try:
        cell.client.take_control()
        assert (cell.do(FAST), cell.do(m.Home(arm="main"))) == ("not_homed", None)
        measure(FAST)

        reported.clear()
        ticket = cell.client.send(m.MoveJoint(arm="main", to=START))
        cell.wait(0.6)
        cell.new_client().ask(m.Stop())
        assert (cell.outcome(ticket), cell.reset(), cell.arm.reading.homed) == (
            "stop_requested",
            ["stop_requested"],
            True,
        )
        steps = np.array([steps for *_, steps in reported.values()])
        assert off_line(steps, np.add(FAST.to, driver["offsets"]) * 200, np.zeros(6)) < 2
        assert 20 < cell.arm.reading.joints[0] < 100
        assert (cell.do(m.MoveJoint(arm="main", to=START)), controller.link.status.position) == (
            None,
            (0,) * 6,
        )

        measure(WELD, lit=True)

        # The arc's own pin, in a move as slow as a weld.
        cell.device("welder").write = lambda now, output: None
        controller.write_torch(arc=True, gas=True, keep_alive=None)
        cell.client.send(m.MoveBy(arm="main", shift=(0, -40, 0), frame="cell", speed=8))
        cell.wait(1)
        reported.clear()
        cell.new_client().ask(m.Stop())
        stopped_at = cell.core.now
        cell.wait(0.5)
        out_at = next(t for status, t, _ in reported.values() if status.fields["FS"].endswith(",0"))
        print(f"the spindle pin was reported low {(out_at - stopped_at) * 1000:.0f} ms after the stop")
        assert out_at - stopped_at < 0.15
        assert controller.link.full_status.fields["A"] == "F"
        assert cell.reset() == ["stop_requested"]
        assert cell.do(m.Touch(arm="main", shift=(0, 0, 3), frame="cell", speed=10)) == "no_touch"
        assert cell.do(m.MoveJoint(arm="main", to=START)) is None
    finally:
        cell.service.close()
