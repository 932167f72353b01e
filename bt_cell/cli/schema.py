"""`bt-cell schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import InputError


def schema(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path("schemas"),
    plugins: o.PluginsOption = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print both in one object, and write nothing.")
    ] = False,
) -> o.Exit:
    """Write JSON Schemas for trees and cells, for completion in editors."""
    from bt_cell.cli.assembly import read_plugins
    from bt_cell.engine.schema import schema_files

    with o.stdout_reserved(as_json):
        files = schema_files(read_plugins(plugins or [], o.warn))
    if as_json:
        o.print_json({Path(name).stem: json.loads(text) for name, text in files.items()})
        return o.Exit.SUCCESS
    try:
        for path in (folder / name for name in files):
            if path.exists() and b'"$schema"' not in path.read_bytes():
                raise InputError(f"{path} is not a schema, and is not overwritten.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}.") from None
    print(f"Wrote {' and '.join(str(folder / name) for name in files)}.")
    return o.Exit.SUCCESS
