"""Drivetrains: one file each, all with the interface in `drive.py`."""
