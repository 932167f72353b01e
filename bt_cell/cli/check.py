"""`bt-cell check`."""

from typing import Annotated

import typer

from bt_cell.cli import output as o


def check(
    trees: Annotated[list[str], typer.Argument(metavar="TREE...", help="Tree files, or bundled names.")],
    cell: o.CellOption = None,
    settings: o.SetOption = None,
    plugins: o.PluginsOption = None,
    as_json: o.JsonOption = False,
) -> o.Exit:
    """Find the mistakes in trees without running them. 'run' does the same first."""
    from pathlib import Path

    from bt_cell.cli.reading import Reader

    reader, params = Reader(cell, plugins), o.settings(settings)
    checked = {tree: reader.check(tree, params) for tree in trees}
    # A file that another of these calls gets its tool from there.
    specs = (spec for result in checked.values() if result.tree for spec in result.tree.root.walk())
    called = {spec.file.resolve() for spec in specs if spec.file is not None}
    checked |= {
        tree: reader.check(tree, params, is_called=True) for tree in trees if Path(tree).resolve() in called
    }
    problems = list(dict.fromkeys(problem for result in checked.values() for problem in result.problems))
    warnings = sum(problem.warning for problem in problems)
    errors = len(problems) - warnings
    if as_json:
        o.print_json(
            {"errors": errors, "warnings": warnings, "problems": [o.problem_as_json(p) for p in problems]}
        )
    else:
        for problem in problems:
            print(problem)
        counts = [
            f"{n} {word}{'s' * (n != 1)}" for n, word in ((errors, "error"), (warnings, "warning")) if n
        ]
        how_many = f"{len(checked)} tree{'s' * (len(checked) != 1)}"
        o.warn(f"{how_many} checked: {' and '.join(counts) or 'no problems'}.")
    return o.Exit.BAD_INPUT if errors else o.Exit.SUCCESS
