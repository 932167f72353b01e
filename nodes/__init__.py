"""The built-in leaves, written against the public API like any plugin."""
