"""A summary for people: as listings of text, as CSV, and as an HTML page."""
