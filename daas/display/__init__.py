"""The cab page and its server."""
