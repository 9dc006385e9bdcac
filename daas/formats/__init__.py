"""Files in, model objects out. Units are converted here."""
