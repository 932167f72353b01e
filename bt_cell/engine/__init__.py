"""From a tree file to a checked description to py_trees behaviours, and their ticking."""
