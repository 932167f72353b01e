"""What passes between a client and the motion service, and the transports that carry it."""
