"""A weld, from its plan to its record. `job.py` is the sequence, and the rest are its parts."""
