"""Finds a cell's service, or starts one, and holds the command's options against it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bt_cell.cli.connecting import Connection, ServiceSpec, as_child, by_address, in_process
from bt_cell.core.bundled import locate
from bt_cell.core.cell_file import CellFile, load_cell
from bt_cell.core.config import CellConfig
from bt_cell.core.driver_table import check_drivers, check_hardware, is_real
from bt_cell.core.errors import InputError
from bt_cell.core.weld_store import DEFAULT_STATE
from bt_cell.link import messages as m
from bt_cell.link.client import Client

BUNDLED_CELL = "demo"
Warn = Callable[[str], None]
# It is given the cell, and the tools that are mounted if a running service knows better than the file.
Prepare = Callable[[CellConfig, Mapping[str, str | None] | None], None]


@dataclass(frozen=True, kw_only=True)
class CellOptions:
    cell: str | Path | None = None
    sim: bool = False
    fast: bool = False
    seed: int | None = None
    faults: Sequence[str] = ()
    mocks: Mapping[str, str] = field(default_factory=dict)
    trace: str | Path | None = None
    state: str | Path | None = None
    keeps_rehearsals: bool = False  # their weld records too go to the default folder
    connect: str | None = None
    confirm_tools: Sequence[str] = ()


@dataclass(frozen=True)
class Attachment:
    connection: Connection
    client: Client
    config: CellConfig
    description: str


def read_cell(name: str | Path, warn: Warn) -> CellFile:
    cell = load_cell(locate("cell", name))
    for warning in cell.warnings:
        warn(str(warning))
    return cell


def cell_here(given: str | None) -> str | None:
    """Return the cell for a command that has no tree."""
    return given or next((name for name in ("cell.yaml", "cell.yml") if Path(name).is_file()), None)


def own_cell_file(given: str | None, purpose: str) -> str:
    if (path := cell_here(given)) is None or not Path(path).is_file():
        raise InputError(
            f"{purpose} a cell file of your own. Give --cell FILE, or make one with 'bt-cell init'."
        )
    return path


def differences(cell: CellConfig, service: m.Greeting) -> list[str]:
    """A service never reads the points and frames, so they can be taught while it runs."""
    own = ("points", "frames")
    return [key for key, section in cell if key not in own and section != getattr(service.cell, key)]


@contextmanager
def attached(options: CellOptions, warn: Warn, prepare: Prepare) -> Iterator[Attachment]:
    """`prepare` may refuse the cell, and is called before any service is started."""
    if options.connect is None:
        cell = read_cell(options.cell or BUNDLED_CELL, warn)
        prepare(cell.config, None)
        with _own_service(options, cell) as connection, connection.client() as client:
            yield _attachment(connection, client, cell.config, str(options.cell or "the bundled cell"))
        return
    connection = by_address(options.connect)
    with connection.client() as client:
        given = read_cell(options.cell, warn) if options.cell else None
        _check_service(options, client.greeting, given)
        config = client.greeting.cell if given is None else given.config
        arms = client.ask(m.GetState())["arms"]
        prepare(config, {name: arm["tool"] for name, arm in arms.items() if arm["tool_known"]})
        yield _attachment(connection, client, config, f"the service at {options.connect}")


def _attachment(connection: Connection, client: Client, config: CellConfig, origin: str) -> Attachment:
    kind = "real devices" if client.greeting.real else "simulated"
    return Attachment(connection, client, config, f"{origin} ({kind})")


@contextmanager
def _own_service(options: CellOptions, cell: CellFile) -> Iterator[Connection]:
    simulate = options.sim or options.fast
    check_drivers(cell, simulate)
    if (options.faults or options.mocks) and is_real(cell.config, simulate):
        flag = "--fault" if options.faults else "--mock"
        raise InputError(f"{flag} rehearses in simulation, but this cell has real devices. Add --sim.")
    check_hardware(cell, simulate, options.confirm_tools)
    trace = None if options.trace is None else str(options.trace)
    state = options.state or (
        DEFAULT_STATE if options.keeps_rehearsals or is_real(cell.config, simulate) else None
    )
    spec = ServiceSpec(
        cell=cell.config, simulate=simulate, seed=options.seed or 0, trace=trace, state=state and str(state)
    )
    with (in_process if options.fast else as_child)(spec) as connection:
        yield connection


def _check_service(options: CellOptions, service: m.Greeting, cell: CellFile | None) -> None:
    rehearsing = {
        "--sim": options.sim,
        "--fast": options.fast,
        "--fault": options.faults,
        "--mock": options.mocks,
    }
    if service.real and (flags := [flag for flag, given in rehearsing.items() if given]):
        raise InputError(
            f"{flags[0]} is for rehearsal, but the service at {options.connect} drives real devices."
        )
    if options.fast:
        raise InputError(
            "--fast runs its own service on a virtual clock, so it cannot be used with --connect."
        )
    if options.seed is not None or options.confirm_tools or options.state:
        raise InputError(
            "--seed, --state and --confirm-tool belong to the service. Give them to 'bt-cell serve'."
        )
    if cell is not None:
        differing = differences(cell.config, service)
        if differing:
            advice = "Restart 'bt-cell serve' with this file."
            raise InputError(
                cell.problem((differing[0],), f"the service has another '{differing[0]}'. {advice}")
            )
