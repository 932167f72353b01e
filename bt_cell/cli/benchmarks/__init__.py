"""What `bt-cell bench` measures. docs/performance.md has the method."""
