"""The advisor: timestamped events in, messages out. No clock, thread, socket or file."""
