"""The planning studies: each module works one out, and `plots.py` draws them."""
