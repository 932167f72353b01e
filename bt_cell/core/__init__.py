"""Units, poses, errors, files and device interfaces: what every other part builds on."""
