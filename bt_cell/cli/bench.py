"""`bt-cell bench`."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import Failure, InputError

if TYPE_CHECKING:
    from bt_cell.cli.benchmarks.figure import Figure


def bench(
    seconds: Annotated[float, typer.Option(min=1, max=90, help="How long the lateness is measured.")] = 60,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Measure whether this PC can run a cell at 1 kHz. It uses the simulated cell, and no hardware."""
    from bt_cell.cli.directory import running_services

    if running := running_services():
        raise InputError(f"a service is running at {running[0]}, and the measurement would disturb it.")
    figures: list[Figure] = []
    loop: dict[str, Any] = {}
    failure = None
    try:
        with tempfile.TemporaryDirectory() as folder:
            _measure(Path(folder), seconds, figures, loop)
    except Failure as error:
        failure = error.message
    good = failure is None and all(figure.met for figure in figures)
    if as_json:
        rows = [asdict(f) | {"ratio": f.ratio, "target": f.target, "met": f.met} for f in figures]
        o.print_json({"good_enough": good, "figures": rows, "failure": failure} | loop)
    else:
        _report(figures, loop, failure)
    return o.Exit.SUCCESS if good else o.Exit.FAILURE


def _measure(folder: Path, seconds: float, figures: "list[Figure]", loop: dict[str, Any]) -> None:
    from bt_cell.cli.benchmarks import bundled_cell, cycle, latency, lateness, ticks
    from bt_cell.core.cell_file import load_cell

    o.warn(f"Measuring, for about {seconds + 30:.0f} s. Leave the PC as it will be when the cell runs.")
    ideal = bundled_cell.write_cell(folder, ideal=True)
    guarded = bundled_cell.guarded(load_cell(ideal).config)
    figures += cycle.measure_cycle(guarded)
    answers, costs = latency.measure_latency(guarded, folder, figures[0].baseline)
    figures += answers
    figures += [ticks.measure_tick(ideal), ticks.measure_fast(ideal)]
    figure, more = lateness.measure_lateness(
        bundled_cell.write_cell(folder, ideal=False, brackets=2), seconds
    )
    figures.append(figure)
    loop |= more | costs


def _report(figures: "list[Figure]", loop: dict[str, Any], failure: str | None) -> None:
    for figure in figures:
        ours, theirs = (
            f"{float(f'{value:.3g}'):g} {figure.unit}" for value in (figure.value, figure.baseline)
        )
        print(f"{'ok    ' if figure.met else 'MISSED'} {figure.what}: {ours}")
        ratio = (
            f"{1 / figure.ratio:.3g} times as fast"
            if figure.limit_on == "speed-up"
            else f"{figure.ratio:.3g} times"
        )
        print(f"         {figure.baseline_is}: {theirs} ({ratio}). Target: {figure.target}")
    if loop:
        print(f"The control loop ran at {loop['scheduling']}.")
        ours, theirs = (f"{loop[f'{who}worst_lateness_us'] / 1000:.3g} ms" for who in ("", "empty_loop_"))
        print(f"Cycles missed: {loop['missed_cycles']}. Worst lateness: {ours}; in the empty loop {theirs}.")
        median, high = (f"{loop[f'running_cycle_p{share}_us']:.0f} us" for share in (50, 99))
        print(f"In the running service, with its sockets, a cycle took {median} (median) and {high} (p99).")
    missed = sum(not figure.met for figure in figures)
    if failure is not None:
        print(f"This PC is not good enough as it is: {failure}.")
    elif missed:
        print(f"This PC misses {missed} of {len(figures)} targets. docs/performance.md says what helps.")
    else:
        print("This PC is good enough for 1 kHz.")
