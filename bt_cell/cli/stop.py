"""`bt-cell stop`."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from bt_cell.cli import output as o
from bt_cell.cli.remote import addresses
from bt_cell.core.errors import Failure, InputError


def stop(connect: o.ConnectOption = None, as_json: o.JsonOption = False) -> o.Exit:
    """Stop a cell safely, and latch. Without --connect, stop every cell that you run on this machine."""
    from bt_cell.core.clock import RealClock
    from bt_cell.link import messages as m
    from bt_cell.link.client import Client
    from bt_cell.link.sockets import ZmqTransport

    def send(address: str) -> str | None:
        with closing(Client(ZmqTransport(address), RealClock())) as client:
            try:
                client.ask(m.Stop())
            except Failure as failure:
                return f"NOT STOPPED: {failure.message}. Use the emergency stop if anything moves."
        return None

    found = addresses(connect)
    with ThreadPoolExecutor(len(found)) as pool:  # one that does not answer delays no other
        problems = list(pool.map(send, found))
    stopped = [address for address, problem in zip(found, problems, strict=True) if problem is None]
    for address in () if as_json else stopped:
        print(f"Stopped {address}. 'bt-cell reset' clears the stop.")
    if len(stopped) < len(found):
        raise InputError(*filter(None, problems))
    if as_json:
        o.print_json({"stopped": stopped})
    return o.Exit.SUCCESS
