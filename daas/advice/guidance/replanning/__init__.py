"""The plan of each cycle, kept steady for the driver."""
