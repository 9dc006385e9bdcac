"""The simulated train, its drivers and the bench rig."""
