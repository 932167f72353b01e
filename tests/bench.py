"""A service with no tree in front of it, so that tests can send what no tree would."""

import numpy as np

from bt_cell.core.clock import VirtualClock
from bt_cell.link import messages as m
from bt_cell.link.client import Client
from bt_cell.link.transport import LocalTransport
from bt_cell.service.loops import VirtualLoop
from bt_cell.service.service import Service
from bt_cell.sim.world import World


class Bench:
    def __init__(self, cell, transport=LocalTransport, control=True, simulate=True):
        self.world = World(cell, seed=0)
        self.service = Service(cell, simulate, self.world, {})
        self.core = self.service.core
        self.arm = self.core.arms["main"]
        self.clock = VirtualClock(VirtualLoop(self.service, None).run_until)
        self.clock.sleep_until(0.01)
        self.client = self.new_client(transport)
        if control:
            self.client.take_control()

    def new_client(self, transport=LocalTransport):
        client = Client(transport(self.service), self.clock)
        client.greet()
        return client

    def device(self, kind):
        return next(device for slot, device in self.service._rig._devices if slot.kind == kind)

    def record(self):
        """Keep the emulated board's pins and steps after each cycle, and every byte that is sent to it."""
        self.port = self.device("arm").controller.link.port
        self.machine, self.rows, self.sent = self.port.board.machine, [], []
        cycle, write = self.service.cycle, self.port.write

        def recorded_cycle(now):
            cycle(now)
            pins = self.machine.pins
            self.rows.append((now, self.port.board.arc, pins.spindle, pins.flood, *self.machine.steps_made))

        self.service.cycle = recorded_cycle
        self.port.write = lambda data: (self.sent.append((self.core.now, data)), write(data))
        return self

    def recorded(self):
        """Return the times, the arc, the spindle pin, the gas and the steps."""
        rows = np.array(self.rows)
        return *rows[:, :4].T, rows[:, 4:]

    def reset(self):
        self.wait(until=lambda: not self.core.busy and not self.core.estop)
        self.wait(0.6)
        cleared = self.new_client().ask(m.Reset())
        self.client.take_control()
        return cleared

    def wait(self, seconds=30.0, until=None, beat=True):
        deadline = self.clock.now() + seconds
        while not (until and until()):
            if self.clock.now() >= deadline:
                assert until is None, "it never happened"
                return
            self.clock.sleep_until(self.clock.now() + 0.01)
            self.client.poll()
            if beat:
                self.client.beat()

    def outcome(self, ticket):
        """Wait for a command's end, and return its error code, or None."""
        self.wait(until=lambda: self.client.is_done(ticket))
        return ticket.error and ticket.error.code

    def do(self, command):
        return self.outcome(self.client.send(command))
