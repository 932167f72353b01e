"""The simulated world's truth, its faults, and the judging of a run."""
