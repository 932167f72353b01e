"""Bundled cells and robots."""
