"""The sequences that commands start. Each is a generator that the cycle advances by one step."""
