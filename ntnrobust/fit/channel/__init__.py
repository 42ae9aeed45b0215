"""Fits the ground channel to the readings of a radio."""
