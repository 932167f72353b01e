"""`bt-cell import` and `bt-cell export`."""

from pathlib import Path
from typing import Annotated

import typer

from bt_cell.cli import output as o


def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE.xml", help="A BehaviorTree.CPP tree, version 3 or 4.")
    ],
    tree: Annotated[str | None, typer.Option(metavar="ID", help="Default: the file's main tree.")] = None,
    plugins: o.PluginsOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Print a BehaviorTree.CPP tree as YAML. What cannot keep its meaning is reported on standard error."""
    from bt_cell.cli.assembly import read_plugins
    from bt_cell.cli.reading import deliver
    from bt_cell.engine.btcpp.importer import import_tree

    with o.stdout_reserved(True):
        registry = read_plugins(plugins or [], o.warn)
    text, problems = import_tree(file, tree, registry)
    if as_json:
        o.print_json({"yaml": text, "problems": [o.problem_as_json(problem) for problem in problems]})
    else:
        deliver(text.removesuffix("\n"), None)
        for problem in problems:
            o.warn(str(problem))
    return o.Exit.SUCCESS


def export(
    tree: o.TreeArgument, out: o.OutOption = None, cell: o.CellOption = None, plugins: o.PluginsOption = None
) -> o.Exit:
    """Write a tree as BehaviorTree.CPP's XML, version 4, with the node model that Groot2 needs."""
    from bt_cell.cli.reading import Reader, deliver
    from bt_cell.engine.btcpp.exporter import export_tree

    deliver(export_tree(Reader(cell, plugins).read(tree), Path(tree).stem), out)
    return o.Exit.SUCCESS
