"""Kinematics, paths and time profiles. Mathematics only, with no input or output."""
