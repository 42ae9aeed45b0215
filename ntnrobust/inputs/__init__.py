"""Reads what users bring: site files and orbits."""
