"""Reads logs: tables of any kind, and the files of autopilots."""
