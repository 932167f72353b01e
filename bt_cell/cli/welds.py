"""`bt-cell welds`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bt_cell.cli import output as o
from bt_cell.core import weld_store
from bt_cell.core.errors import InputError
from bt_cell.core.output_file import open_output

_HEADINGS = (
    "started",
    "seam",
    "pass",
    "schedule",
    "status",
    "mm",
    "mm/s",
    "A",
    "V",
    "kJ/mm",
    "corr.",
    "restarts",
)


def welds(
    state: o.StateOption = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Export every record.")] = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """List the records of the welds that were made, or export them."""
    rows = weld_store.read_all(Path(state or weld_store.DEFAULT_STATE))
    if csv is not None:
        try:
            with open_output("--csv", csv) as file:
                data = weld_store.as_csv(rows)
                while data:
                    data = data[file.write(data) :]
        except OSError as error:
            raise InputError(f"--csv {csv}: cannot be written: {error.strerror}.") from None
        o.warn(f"wrote {len(rows)} record(s) to {csv}")
    if as_json:
        o.print_json({"welds": rows})
    elif csv is None:
        table = [_HEADINGS, *map(_cells, rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for line in table:
            print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
    return o.Exit.SUCCESS


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    def number(key: str, digits: int) -> str:
        return "-" if row[key] is None else f"{row[key]:.{digits}f}"

    notes = [word for word, holds in (("dry run", row["dry_run"]), ("simulated", row["simulated"])) if holds]
    notes += [row["reason"]] if row["status"] == "interrupted" else []
    status = row["status"] + (f" ({', '.join(notes)})" if notes else "")
    numbers = {
        "length": 1,
        "speed": 2,
        "current": 0,
        "voltage": 1,
        "heat_input": 3,
        "max_correction": 2,
        "restarts": 0,
    }
    names = row["started_at"][:19].replace("T", " "), row["seam"], str(row["pass_number"]), row["schedule"]
    return *names, status, *map(number, numbers, numbers.values())
