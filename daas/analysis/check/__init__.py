"""What `daas check` finds out about a set of files."""
