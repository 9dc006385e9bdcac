"""What the service writes and reads back: recordings, and the cache of tables."""
