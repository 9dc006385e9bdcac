"""The cab installer. It needs nothing but Python's own library and pip."""
