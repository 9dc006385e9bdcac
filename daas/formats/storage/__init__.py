"""What the service writes and reads back: recordings, its memory, and the cache of tables."""
