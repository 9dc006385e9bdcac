"""Bytes to text, and text to numbers and units, in the forms that people save them."""
