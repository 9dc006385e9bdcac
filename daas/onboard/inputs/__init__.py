"""From the wires to the loop: devices on their threads, one bounded inbox, and decoding."""
