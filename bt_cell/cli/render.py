"""`bt-cell render`."""

from typing import Annotated

import typer

from bt_cell.cli import output as o
from bt_cell.core.errors import InputError, unknown

_OF_SUFFIX = {".svg": "svg", ".mmd": "mermaid", ".dot": "dot", ".gv": "dot"}


def render(
    tree: o.TreeArgument,
    form: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="text|svg|mermaid|dot", help="Default: by the suffix of --out, or text."
        ),
    ] = None,
    out: o.OutOption = None,
    cell: o.CellOption = None,
    plugins: o.PluginsOption = None,
) -> o.Exit:
    """Draw a tree, with its subtrees."""
    from bt_cell.cli.reading import Reader, deliver
    from bt_cell.view.drawing import DRAWINGS

    form = form or _OF_SUFFIX.get(out.suffix.lower() if out else "", "text")
    if form not in DRAWINGS:
        raise InputError(f"--format: {unknown('format', form, DRAWINGS)}")
    deliver(DRAWINGS[form](Reader(cell, plugins).read(tree).root), out)
    return o.Exit.SUCCESS
