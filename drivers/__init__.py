"""Device drivers, found through the `bt_cell.drivers` entry points."""
