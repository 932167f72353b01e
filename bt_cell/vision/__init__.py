"""Camera geometry and detectors. Mathematics only, with no input or output."""
