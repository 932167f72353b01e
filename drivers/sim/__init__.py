"""Simulated devices. They alone touch the simulated world."""
