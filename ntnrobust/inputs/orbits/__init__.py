"""Turns an orbit into each slot's range and direction."""
