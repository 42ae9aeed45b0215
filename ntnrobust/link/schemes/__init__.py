"""The built-in schemes. Each gives the link for a scenario and one slot's outage target."""
