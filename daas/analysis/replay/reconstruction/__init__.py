"""From a log's readings to its hauls, and to what the train did on each."""
