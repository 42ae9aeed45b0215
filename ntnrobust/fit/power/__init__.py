"""Fits the power that an aircraft needs to its flights."""
