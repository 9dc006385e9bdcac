"""The last word on speed and power. It uses neither plan nor table."""
