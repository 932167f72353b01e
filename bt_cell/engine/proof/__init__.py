"""What can be proved of a tree before it runs: its keys, its tools, its devices and its targets."""
