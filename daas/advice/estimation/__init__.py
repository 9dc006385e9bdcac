"""Where the train is and what it is, from its signals."""
