"""Bundled trees."""
