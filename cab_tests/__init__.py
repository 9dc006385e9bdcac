"""The cab on emulated computers. See docs/develop/maintenance.md."""
