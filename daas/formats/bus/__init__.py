"""What the train's wires carry, as the advisor's events: CAN frames and serial sentences."""
