"""What the driver is to do: the plan, checked by the guard, as a position of the handle."""
