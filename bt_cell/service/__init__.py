"""The motion service: it alone owns motion and outputs, and it enforces the interlocks."""
