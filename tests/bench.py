"""A service with no tree in front of it, so that tests can send what no tree would."""

from bt_cell.core.clock import VirtualClock
from bt_cell.link.client import Client
from bt_cell.link.transport import LocalTransport
from bt_cell.service.loops import VirtualLoop
from bt_cell.service.service import Service
from bt_cell.sim.world import World


class Bench:
    def __init__(self, cell, transport=LocalTransport, control=True):
        self.world = World(cell, seed=0)
        self.service = Service(cell, True, self.world, {})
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
