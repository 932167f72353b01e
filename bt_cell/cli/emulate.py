"""`bt-cell emulate`."""

import signal
from contextlib import ExitStack
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import InputError, unknown
from bt_cell.core.output_file import open_output


def emulate(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help="What to emulate: grblhal.")],
    cell: o.CellHereOption = None,
    arm: o.ArmOption = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="Listen on this loopback port (0: a free one), not a pseudo-terminal."
        ),
    ] = None,
    homed: Annotated[bool, typer.Option("--homed", help="Start homed, not as just powered.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="N=VALUE", help="Change a setting, as in --set 100=44."),
    ] = None,
    pins: Annotated[
        Path | None, typer.Option(metavar="FILE.jsonl", help="Log each change of the pins.")
    ] = None,
    seed: o.SeedOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Emulate a controller in real time, with the cell's simulated devices on its pins."""
    from bt_cell.cli.attaching import BUNDLED_CELL, cell_here, read_cell
    from bt_cell.core.driver_table import check_drivers
    from bt_cell.sim.world import World

    emulators = entry_points(group="bt_cell.emulators")
    if device not in emulators.names:
        raise InputError(unknown("device", device, emulators.names))
    check_drivers(cell_file := read_cell(cell_here(cell) or BUNDLED_CELL, o.warn), simulate=True)
    changes = {key: str(value) for key, value in o.settings(settings).items()}

    def announce(name: str) -> None:
        o.print_json({"port": name}) if as_json else print(f"Emulating {device} at port: {name}", flush=True)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        log = None if pins is None else stack.enter_context(open_output("--pins", pins))
        try:
            emulators[device].load()(
                World(cell_file.config, seed or 0), arm, port, homed, changes, log, announce
            )
        except KeyboardInterrupt:
            return o.Exit.INTERRUPTED
    return o.Exit.SUCCESS
