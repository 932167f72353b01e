import json
import subprocess
import time
from contextlib import closing, suppress

import psutil
import pytest
from support import BT_CELL

from bt_cell.cli.directory import running_services
from bt_cell.core.clock import RealClock
from bt_cell.link import messages as m
from bt_cell.link.client import Client
from bt_cell.link.sockets import ZmqTransport


class Processes:
    """Starts `bt-cell` processes, watches their services, and ends whatever a failed test leaves."""

    def __init__(self):
        self.started = []

    def start(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(process := psutil.Popen([*BT_CELL, *map(str, arguments)], **pipes))
        return process

    def serve(self, *arguments):
        process = self.start("serve", "--json", *arguments)
        return process, json.loads(process.stdout.readline())["address"]

    def child_service(self, run):
        address = self.until(running_services)[0]
        (service,) = run.children()
        self.started += [service, *service.children()]
        return service, address

    def until(self, test, seconds=60):
        deadline = time.monotonic() + seconds
        while not (result := test()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return result

    def ask(self, address, command):
        with closing(Client(ZmqTransport(address), RealClock())) as client:
            client.greet()
            return client.ask(command)

    def until_arm(self, address, test):
        return self.until(lambda: test(self.ask(address, m.GetState())["arms"]["main"]))

    def until_gone(self, process):
        def gone():
            with suppress(psutil.NoSuchProcess):
                return process.status() == psutil.STATUS_ZOMBIE
            return True

        self.until(gone, 15)

    def finish(self, process):
        """Return the exit status, the JSON report and the standard error of a run."""
        output, errors = process.communicate(timeout=120)
        assert output, errors
        return process.returncode, json.loads(output), errors


@pytest.fixture
def processes():
    yield (processes := Processes())
    for process in processes.started:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        if isinstance(process, psutil.Popen):
            process.wait()
            process.stdout.close()
            process.stderr.close()
