"""The closed loop on seeded random railways: how much of the possible saving the advice earns."""
