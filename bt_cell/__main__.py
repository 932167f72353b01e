"""`python -m bt_cell` is `bt-cell`."""

from bt_cell.cli.main import main

main()
