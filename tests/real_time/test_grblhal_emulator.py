"""The driver against an emulator in a process of its own, judged by that emulator's pin log."""

import json
import signal
import time

import pytest
from support import SEAM, command, grbl_cell

from bt_cell.link import messages as m

pytestmark = pytest.mark.real_time
WELD = f"root: {{weld_segment: {{{SEAM}, speed: 5}}}}"
CONFIRMED = "--confirm-tool", "torch"


class Rig:
    """An emulator, and a cell file for it that counts as real hardware."""

    def __init__(self, processes, write, *options):
        cell = grbl_cell(
            arms__main__tool="torch", arms__main__home=[-3, 25, -20, 0, -45, 3], service__rate=1000
        )
        cell |= {"cameras": {}, "stations": {}, "seam_sensor": None, "sim": {}}
        self.file = write("cell.yaml", cell)
        self.log = self.file.with_name("pins.jsonl")
        self.emulator = processes.start(
            "emulate", "grblhal", "--cell", self.file, "--pins", self.log, "--json", *options
        )
        cell["arms"]["main"]["driver"]["port"] = json.loads(self.emulator.stdout.readline())["port"]
        write("cell.yaml", cell)
        self.tree, self._processes = write("tree.yaml", WELD), processes

    def pins(self):
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def until(self, test, since=0.0):
        """Return the time of the first change of the pins for which the test holds."""
        return self._processes.until(
            lambda: next((p["t"] for p in self.pins() if p["t"] >= since and test(p)), None)
        )

    def until_welding(self):
        self.until(lambda pins: pins["arc"] and pins["moving"])
        time.sleep(0.5)


@pytest.mark.parametrize("under", ["run", pytest.param("serve", marks=pytest.mark.long)])
def test_when_the_service_is_killed_the_supervisor_resets_the_controller(processes, write, under):
    rig = Rig(processes, write, "--homed", *(["--port", "0"] if under == "serve" else []))
    if under == "serve":
        service, address = processes.serve("--cell", rig.file, *CONFIRMED)
        run = processes.start("run", rig.tree, "--connect", address, "--json")
    else:
        run = processes.start("run", rig.tree, "--json", *CONFIRMED)
        service, _ = processes.child_service(run)
    (supervisor,) = (child for child in service.children() if "supervisor" in child.cmdline()[-1])
    rig.until_welding()
    killed_at = time.monotonic()
    service.kill()
    arc, spindle = (
        rig.until(lambda pins, pin=pin: not pins[pin], killed_at) - killed_at for pin in ("arc", "spindle")
    )
    print(f"killed: arc out after {arc * 1000:.0f} ms, its pin low after {spindle * 1000:.0f} ms")
    assert arc < 0.5 and spindle < 2
    assert processes.finish(run)[1]["reason"]["code"] == "service_lost"
    processes.until_gone(supervisor)
    assert not rig.pins()[-1]["gas"]


def test_when_every_host_process_is_frozen_the_relay_puts_the_arc_out(processes, write):
    rig = Rig(processes, write, "--homed")
    run = processes.start("run", rig.tree, "--json", *CONFIRMED)
    service, _ = processes.child_service(run)
    everything = [service, run, *service.children()]
    rig.until_welding()
    frozen_at = time.monotonic()
    for process in everything:
        process.suspend()
    out_at = rig.until(lambda pins: not pins["arc"], frozen_at)
    print(f"frozen: arc out after {(out_at - frozen_at) * 1000:.0f} ms")
    assert rig.pins()[-1]["spindle"]
    for process in everything:
        process.resume()
    assert out_at - frozen_at < 0.5
    assert processes.finish(run)[0] == 3
    assert not any(pins["arc"] for pins in rig.pins() if pins["t"] > out_at)
    assert not rig.pins()[-1]["spindle"]


@pytest.mark.long
def test_after_a_lost_heartbeat_the_arc_pin_is_low_soon_and_the_gas_comes_back(processes, write):
    rig = Rig(processes, write, "--homed")
    _, address = processes.serve("--cell", rig.file, *CONFIRMED)
    run = processes.start("run", rig.tree, "--connect", address, "--json")
    rig.until_welding()
    # The service's clock starts later than ours, by the least difference that is seen.
    offset = min(-processes.ask(address, m.GetState())["time"] + time.monotonic() for _ in range(10))
    run.send_signal(signal.SIGSTOP)
    (stop,) = processes.until(
        lambda: [e for e in processes.ask(address, m.GetEvents()) if e["kind"] == "stop"]
    )
    tripped = stop["time"] + offset
    low = rig.until(lambda pins: not pins["spindle"], tripped - 0.1)
    off = rig.until(lambda pins: not pins["gas"], low)
    on = rig.until(lambda pins: pins["gas"], off)
    print(
        f"arc pin low {(low - tripped) * 1000:.0f} ms after the trip, gas off for {(on - off) * 1000:.0f} ms"
    )
    assert stop["code"] == "heartbeat_lost"
    assert low - tripped < 0.2  # the virtual clock holds it to 100 ms; here the machine may be busy


@pytest.mark.long
def test_from_power_up_to_a_sound_weld_and_a_pulled_cable(processes, write):
    rig = Rig(processes, write, "--port", "0")
    here = {"cwd": rig.file.parent}
    examined = command("doctor", **here)
    assert (examined.returncode, "Run 'bt-cell home'" in examined.stdout) == (0, True)
    _, address = processes.serve("--cell", rig.file, *CONFIRMED)
    assert "not_homed" in command("jog", "j1=1", **here).stderr
    assert command("home", input="", **here).returncode == 2
    assert command("home", "--yes", **here).returncode == 0
    assert command("jog", "j2=20", "j5=-40", "--speed", "20", **here).returncode == 0
    assert command("teach", "ready", **here).returncode == 0
    assert "ready: {joints: [0, 20, 0, 0, -40, 0]}" in rig.file.read_text()

    write("tree.yaml", f"root: [move_joint: ready, weld_segment: {{{SEAM}, speed: 20}}]")
    assert processes.finish(processes.start("run", rig.tree, "--connect", address, "--json"))[0] == 0
    assert all(pins["relay"] for pins in rig.pins() if pins["spindle"])
    assert any(pins["spindle"] for pins in rig.pins())

    started = time.monotonic()
    run = processes.start(
        "run", write("tree.yaml", "root: {move_by: {z: 200, speed: 10}}"), "--connect", address, "--json"
    )
    rig.until(lambda pins: pins["moving"], started)
    rig.emulator.kill()
    exit_status, report, _ = processes.finish(run)
    assert (exit_status, report["reason"]["code"]) == (3, "serial_loss")
    assert command("reset").returncode == 3
