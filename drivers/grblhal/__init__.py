"""The driver for grblHAL, whose axes XYZABC are an arm's joints in degrees. See docs/grblhal.md."""
