"""The kinds of zone on a line, as column headers and messages name them."""

NEUTRAL, POWER, TUNNEL = "neutral section", "power limit", "tunnel"
KINDS = (NEUTRAL, POWER, TUNNEL)
