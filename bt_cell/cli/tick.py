"""`bt-cell tick`."""

from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.cli.run import exit_status, result_as_json


def tick(
    tree: o.TreeArgument,
    count: Annotated[
        int | None,
        typer.Option("-n", metavar="N", min=1, help="Tick N times. Without it, each step is asked for."),
    ] = None,
    cell: o.CellOption = None,
    settings: o.SetOption = None,
    plugins: o.PluginsOption = None,
    seed: o.SeedOption = None,
    faults: o.FaultOption = None,
    mocks: o.MockOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Tick a tree step by step on the simulated cell, showing the tree and its blackboard."""
    from bt_cell.cli.assembly import RunOptions
    from bt_cell.cli.running import execute
    from bt_cell.view.keyboard import Keyboard
    from bt_cell.view.stepper import Stepper

    params = o.settings(settings)
    options = RunOptions(
        tree=tree,
        cell=cell,
        fast=True,
        params=params,
        plugins=plugins or [],
        seed=seed,
        faults=faults or [],
        mocks=o.settings(mocks, "--mock"),
        operator=Keyboard(),
    )
    stepper = Stepper(count or (1 if as_json else None), quiet=as_json)
    with o.stdout_reserved(as_json):
        result, interrupted = execute(options, o.warn, stepper.watch, stepper.drive)
    report = result_as_json(result) | {"ticks": stepper.ticks}
    unfinished = stepper.left_running is not None and not interrupted
    if unfinished:
        report |= {"status": "running", "reason": None, "blackboard": stepper.left_running}
    if as_json:
        o.print_json(report)
    else:
        print(f"{report['status']} after {stepper.ticks} tick{'' if stepper.ticks == 1 else 's'}", flush=True)
        if result.reason is not None and not unfinished:
            o.warn(str(result.reason))
    return o.Exit.SUCCESS if unfinished else exit_status(result, interrupted)
